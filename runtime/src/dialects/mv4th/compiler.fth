\\ The factors of MV4th's compiler, and its heads.

\ Compiles an EXIT.
: exit, ( -- ) postpone exit ;
\ Lays the address that a branch goes to.
: ,dest ( addr -- ) , ;
\ Changes the address that a branch goes to.
: !dest ( addr operand -- ) ! ;
\ Gives the cell that calls a word in a thread. Here a primitive's opcode is its token, so this is
\ the token itself, once it has been checked.
: xt>native ( xt -- xt ) dup (token?) 0= if s" this is not an execution token" -12 throw-text then ;
\ Returns from the word that uses this, and gives the address of its next cell.
: exit-adr ( -- addr ) r> ;
\ Unless the flag is zero, aborts with the string as its message.
: ?abort ( flag addr u -- ) (abort") ;
\ Internal: true if x lies from low to high, both included, signed.
: in-range? ( x low high -- x flag ) >r over <= over r> <= and ;
\ If the selector lies from low to high, both included, drops it and runs the part up to ENDOF.
: of-range ( selector low high -- | selector )
  postpone in-range? postpone if postpone dup postpone else postpone dup postpone invert
  postpone then postpone of ; immediate compile-only

\ Internal: the user area.
create user-area ( -- addr ) here 1024 dup allot erase
\ Parses a name, and defines a word that pushes the address n bytes into the user area.
: user ( n "name" -- )
  dup 1024 u< 0= if s" the user area has 1024 bytes" -24 throw-text then user-area + constant ;

\ Internal: how many cells the leave stack holds, then the cells.
create leave-stack ( -- addr ) 0 , 1024 cells allot
\ Moves a cell to the leave stack, which holds a zero for each open loop and the operands of the
\ branches that ENDLOOP is to resolve.
: >l ( x -- )
  leave-stack @ 1024 = if 0 leave-stack ! s" the leave stack is full" -52 throw-text then
  1 leave-stack +! leave-stack dup @ cells + ! ;
\ Moves a cell from the leave stack.
: l> ( -- x )
  leave-stack @ 0= if s" the leave stack is empty" -22 throw-text then
  leave-stack dup @ cells + @ -1 leave-stack +! ;
\ Internal: makes the branches on the leave stack, down to a zero, go to HERE.
: resolve-leaves ( -- ) begin leave-stack @ while l> ?dup while here swap !dest repeat then ;
\ Ends a loop that starts at addr, with (LOOP) or (+LOOP) as its branch. The branches on the leave
\ stack, down to a zero, go to the code after the loop.
: endloop ( addr xt -- )
  2dup (close-loop) if 2drop else compile, ,dest then postpone unloop resolve-leaves ;
\ Starts a loop that counts from index up to, but not including, limit.
: do ( limit index -- ) postpone do 0 >l ; immediate compile-only
\ Like DO, but runs no round if index equals limit.
: ?do ( limit index -- ) postpone ?do 0 >l ; immediate compile-only
\ Adds one to the index, and goes round again unless that reaches the limit.
: loop ( -- ) postpone loop resolve-leaves ; immediate compile-only
\ Adds n to the index, and goes round again unless that crosses the limit.
: +loop ( n -- ) postpone +loop resolve-leaves ; immediate compile-only
\ Like DO, but runs no round unless index is less than limit.
: +do ( limit index -- ) postpone +do 0 >l ; immediate compile-only
\ Like +DO, unsigned.
: u+do ( limit index -- ) postpone u+do 0 >l ; immediate compile-only
\ Starts a loop for -LOOP, which runs no round unless index is greater than limit.
: -do ( limit index -- ) postpone -do 0 >l ; immediate compile-only
\ Like -DO, unsigned.
: u-do ( limit index -- ) postpone u-do 0 >l ; immediate compile-only
\ Starts a loop that counts down to limit, included. It runs no round if index is less.
: -[do ( limit index -- ) postpone -[do 0 >l ; immediate compile-only
\ Like -[DO, unsigned.
: u-[do ( limit index -- ) postpone u-[do 0 >l ; immediate compile-only
\ Subtracts u from the index, and goes round again unless that reaches or passes the limit.
: -loop ( u -- ) postpone -loop resolve-leaves ; immediate compile-only

\ Gives the execution token of the word with this name field.
: nfa>cfa ( nfa -- xt ) name-field>token ;
\ Gives the link field of the word with this name field.
: nfa>lfa ( nfa -- lfa ) name-field>head ;
\ Gives the address of a word's flag byte: $80 is immediate, $40 hidden and $10 compile-only.
: nfa>ffa ( nfa -- ffa ) flag-byte ;
\ True if the word with this name field is immediate.
: immed? ( nfa -- flag ) flag-byte c@ $80 and 0<> ;
\ Keeps the latest word from being found.
: hide ( -- ) latest @ flag-byte dup c@ $40 or swap c! ;
