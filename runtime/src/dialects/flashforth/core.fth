\\ FlashForth's arithmetic, memory, control and compiler words.

\ Pushes one.
1 constant 1 ( -- 1 )
\ Adds two.
: 2+ ( n -- n' ) 2 + ;
\ Subtracts two.
: 2- ( n -- n' ) 2 - ;
\ Flips every bit of a double.
: dinvert ( d -- d' ) invert swap invert swap ;
\ Multiplies an unsigned double by an unsigned cell.
: ud* ( ud u -- ud' ) 0 d* ;
\ Sets BASE to two.
: bin ( -- ) 2 base ! ;

\ Reads a cell, and steps the address on by one cell.
: @+ ( addr -- next x ) dup cell+ swap @ ;
\ Reads a cell, and steps the address back by one cell.
: -@ ( addr -- previous x ) dup cell - swap @ ;
\ Reads a byte, and steps the address on by one.
' count alias c@+ ( addr -- next char )
\ Sets the bits of the mask in a byte.
: mset ( mask addr -- ) tuck c@ or swap c! ;
\ Clears the bits of the mask in a byte.
: mclr ( mask addr -- ) swap invert over c@ and swap c! ;
\ Gives the bits of the mask that are set in a byte.
: mtst ( mask addr -- x ) c@ and ;

\ Internal: the P register. Each task has its own value in it.
std:variable p-register ( -- addr )
\ Sets the P register.
: !p ( addr -- ) p-register ! ;
\ Gives the P register.
: @p ( -- addr ) p-register @ ;
\ Saves the P register on the return stack, and sets it.
: !p>r ( addr -- ) ]] @p >r !p [[ ; immediate compile-only
\ Takes the P register back from the return stack.
: r>p ( -- ) ]] r> !p [[ ; immediate compile-only
\ Adds n to the P register.
: p++ ( n -- ) p-register +! ;
\ Adds one to the P register.
: p+ ( -- ) 1 p++ ;
\ Adds two to the P register.
: p2+ ( -- ) 2 p++ ;
\ Reads the cell that the P register points to.
: p@ ( -- x ) @p @ ;
\ Writes the cell that the P register points to.
: p! ( x -- ) @p ! ;
\ Reads the byte that the P register points to.
: pc@ ( -- char ) @p c@ ;
\ Writes the byte that the P register points to.
: pc! ( char -- ) @p c! ;

\ Internal: a bit for each counted loop being compiled, innermost lowest, that is set for a FOR.
std:variable open-loops ( -- addr )
\ Internal: notes the start of a counted loop.
: loop-opened ( for? -- ) 1 and open-loops @ 2* or open-loops ! ;
\ Internal: notes the end of a counted loop.
: loop-closed ( -- ) open-loops @ 1 rshift open-loops ! ;
\ Starts a loop of u rounds, in which R@ counts from u-1 down to 0.
: for ( u -- ) ]] >r begin r@ while r> 1- >r [[ true loop-opened ; immediate compile-only
\ Ends a FOR loop.
: next ( -- ) ]] repeat rdrop [[ loop-closed ; immediate compile-only
\ Makes this round of a FOR loop the last, by setting its count to zero.
: endit ( -- ) ]] rdrop false >r [[ ; immediate compile-only
\ In a FOR loop, makes this round the last. In a DO loop, leaves at once.
: leave ( -- ) open-loops @ 1 and if postpone endit else postpone leave then ; immediate compile-only
\ Starts a loop that counts from index up to, but not including, limit.
: do ( limit index -- ) postpone do false loop-opened ; immediate compile-only
\ Like DO, but runs no round if index equals limit.
: ?do ( limit index -- ) postpone ?do false loop-opened ; immediate compile-only
\ Adds one to the index, and goes round again unless that reaches the limit.
: loop ( -- ) postpone loop loop-closed ; immediate compile-only
\ Adds n to the index, and goes round again unless that crosses the limit.
: +loop ( n -- ) postpone +loop loop-closed ; immediate compile-only
\ Like DO, but runs no round unless index is less than limit.
: +do ( limit index -- ) postpone +do false loop-opened ; immediate compile-only
\ Like +DO, unsigned.
: u+do ( limit index -- ) postpone u+do false loop-opened ; immediate compile-only
\ Starts a loop for -LOOP, which runs no round unless index is greater than limit.
: -do ( limit index -- ) postpone -do false loop-opened ; immediate compile-only
\ Like -DO, unsigned.
: u-do ( limit index -- ) postpone u-do false loop-opened ; immediate compile-only
\ Starts a loop that counts down to limit, included. It runs no round if index is less.
: -[do ( limit index -- ) postpone -[do false loop-opened ; immediate compile-only
\ Like -[DO, unsigned.
: u-[do ( limit index -- ) postpone u-[do false loop-opened ; immediate compile-only
\ Subtracts u from the index, and goes round again unless that reaches or passes the limit.
: -loop ( u -- ) postpone -loop loop-closed ; immediate compile-only
\ Does LEAVE unless x is zero.
: ?leave ( x -- ) ]] if leave then [[ ; immediate compile-only

\ If the flag is false, aborts with the string as its message.
: ?abort ( flag addr u -- ) rot 0= -rot (abort") ;
\ If the flag is false, aborts with a question mark as its message.
: ?abort? ( flag -- ) s" ?" ?abort ;
\ Parses up to a double quote. If the flag is false, aborts with that text as its message.
: abort" ( flag "text" -- ) postpone s" ['] ?abort run-or-compile ; immediate
\ True while compiling.
: state ( -- flag ) state @ ;

\ Gives the name field of the word with this token.
: c>n ( xt -- nfa ) (token>head) head>name-field ;
\ Gives the token of the word with this name field.
: n>c ( nfa -- xt ) name-field>token ;
\ Gives the link field of the word with this name field.
: n>l ( nfa -- lfa ) name-field>head ;
\ Gives a cell that is not zero if the word with this name field is immediate.
: immed? ( nfa -- x ) flag-byte c@ $80 and ;
\ True if the first u letters of a name are those at addr, in any case. The letters may follow a count.
: n= ( addr nfa u -- flag )
  over c@ over u< if 2drop drop false exit then
  >r 1+ swap dup c@ bl < - r@ rot r> capscompare 0= ;
\ True if the word with this name field has been marked by INLINED.
: in? ( nfa -- flag ) n>c (inlined?) ;
\ Parses a name, and compiles a copy of its word's code in place of a call.
: inline ( "name" -- ) ' (inline) ; immediate compile-only

\ Gives the character of a digit from 0 to 35. Letters are in lower case.
: >digit ( n -- char ) dup 9 > 39 and + '0' + ;
\ Gives the value of a digit in the current BASE and true, or else the character and false.
: digit? ( char -- n flag ) (digit) ;
\ Gives a character that can be printed as it is, and a period for any other.
: >pr ( char -- char' ) dup bl 127 within 0= if drop '.' then ;
\ Takes a sign off the front of a string. True if it was a minus.
: sign? ( addr u -- addr' u' flag )
  dup 0> if over c@ else 0 then dup '-' = dup >r swap '+' = or if 1 /string then r> ;
\ Reads a counted string as the interpreter would: gives a double and 1, a cell and 2, or else
\ the string and 0.
: number? ( counted -- d 1 | n 2 | counted 0 )
  dup count (integer) dup 0= if nip nip exit then >r rot drop r> 1 = if drop 2 else 1 then ;
