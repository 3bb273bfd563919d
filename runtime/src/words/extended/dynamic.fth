\\ Strings, arrays and stacks that grow. Each is kept in a cell, which holds zero or the address of
\\ a block of the heap: a length, then the contents.

\ Gives the string in a cell.
: $@ ( holder -- addr u ) @ dup if dup cell+ swap @ else 0 then ;
\ Gives the length of the string in a cell.
: $@len ( holder -- u ) @ dup if @ then ;
\ Internal: gives the size of the block for a string, with room to grow.
: $room ( u -- bytes ) dup $40000000 u> -59 and throw cell+ 16 max >pow2 ;
\ Sets the length of the string in a cell. Any new part has no defined contents.
: $!len ( u holder -- )
  { u holder } holder @ 0= if u $room allocate throw holder !
  else u $room holder $@len $room <> if holder @ u $room resize throw holder ! then then
  u holder @ ! ;
\ Makes the string in a cell longer, and gives the address of the new part.
: $+!len ( u holder -- addr ) dup $@len { u holder old } old u + holder $!len holder @ cell+ old + ;
\ Frees the string in a cell.
: $free ( holder -- ) 0 swap !@ ?dup if free throw then ;
\ The old name of $FREE.
' $free alias $off ( holder -- )
\ Stores a copy of a string in a cell.
: $! ( addr u holder -- )
  0 { addr u holder w^ copy } u copy $!len addr copy $@ move holder $free copy @ holder ! ;
\ Stores an empty string in a cell, whatever that held.
: $init ( holder -- ) dup off 0 swap $!len ;
\ Adds to the end of the string in a cell. What is added may be a part of it.
: $+! ( addr u holder -- )
  dup $@ { addr u holder start old } u holder $+!len
  addr start - old u< if holder $@ drop start - +to addr then addr swap u move ;
\ Adds a character to the end of the string in a cell.
: c$+! ( char holder -- ) 1 swap $+!len c! ;
\ Removes u characters at an offset from the string in a cell.
: $del ( holder offset u -- )
  { holder offset u } holder $@ offset safe/string dup u umin to u u delete holder $@len u - holder $!len ;
\ Inserts a string at an offset into the string in a cell.
: $ins ( addr u holder offset -- )
  over $@len umin { holder offset } dup holder $+!len drop holder $@ offset /string insert ;
\ Overwrites the string in a cell from an offset, making it longer if need be.
: $over ( addr u holder offset -- )
  { u holder offset } offset u + holder $@len - dup 0> if dup holder $+!len swap blank else drop then
  holder $@ drop offset + u move ;
\ Prints the string in a cell.
: $. ( holder -- ) $@ type ;
\ Runs a word on each part of the string in a cell that such characters separate.
: $iter ( ... holder char xt -- ... )
  { char xt } $@ begin dup while char $split 2>r xt execute 2r> repeat 2drop ;
\ Adds the rest of an open file to the string in a cell.
: $+slurp ( file holder -- ) swap slurp-fid over >r rot $+! r> free throw ;
\ Stores the rest of an open file in a cell.
: $slurp ( file holder -- ) dup $free $+slurp ;
\ Adds the file of that name to the string in a cell.
: $+slurp-file ( addr u holder -- ) >r slurp-file over swap r> $+! free throw ;
\ Stores the file of that name in a cell.
: $slurp-file ( addr u holder -- ) >r slurp-file over swap r> $! free throw ;
\ Parses a name, and defines a cell for a string.
' variable alias $variable ( "name" -- )

\ Gives the number of items of the array in a cell.
: $[]# ( holder -- u ) $@len cell/ ;
\ Gives the address of item u of the array in a cell, adding items of zero up to it.
: $[] ( u holder -- addr )
  { u array } u $10000000 u>= -59 and throw
  u 1+ array $[]# - dup 0> if cells dup array $+!len swap erase else drop then array $@ drop u th ;
\ Stores a string as an item of an array.
: $[]! ( addr u index holder -- ) $[] $! ;
\ Adds a string to the end of an item of an array.
: $[]+! ( addr u index holder -- ) $[] $+! ;
\ Gives a string of an array, or 0 0 if there is no such item.
: $[]@ ( index holder -- addr u ) 2dup $[]# u< if $[] $@ else 2drop 0 0 then ;
\ Adds a string to an array, as its last item.
: $+[]! ( addr u holder -- ) dup $[]# swap $[]! ;
\ Runs a word on each string of an array.
: $[]map ( ... holder xt -- ... ) { array xt } array $[]# 0 ?do i array $[]@ xt execute loop ;
\ Prints each string of an array on a line.
: $[]. ( holder -- ) [: type cr ;] $[]map ;
\ Frees an array and its strings.
: $[]free ( holder -- ) dup $[]# 0 ?do i over $[] $free loop $free ;
\ Internal: makes each line of a text an item of an array, and frees the text.
: lines>array ( addr u holder -- )
  third { array text } array $[]free
  begin dup while #lf $split 2swap 2dup s\" \r" string-suffix? + array $+[]! repeat
  2drop text free throw ;
\ Stores the rest of an open file in an array, a line to each item.
: $[]slurp ( file holder -- ) swap slurp-fid rot lines>array ;
\ Stores the file of that name in an array, a line to each item.
: $[]slurp-file ( addr u holder -- ) >r slurp-file r> lines>array ;
\ Parses a name, and defines a cell for an array of strings.
' variable alias $[]variable ( "name" -- )

\ Parses a name, and defines a stack, which will grow as needed whatever n is.
: stack: ( n "name" -- ) drop variable ;
\ Makes a nameless stack, which will grow as needed whatever n is.
: stack ( n -- stack ) drop align here 0 , ;
\ Pushes x on a stack.
: >stack ( x stack -- ) cell swap $+!len ! ;
\ Pops a stack. An empty one gives zero.
: stack> ( stack -- x )
  dup $@ dup if cell- tuck + @ swap rot $!len else nip nip then ;
\ Puts x at the bottom of a stack.
: >back ( x stack -- ) swap { w^ x } x cell rot 0 $ins ;
\ Takes x from the bottom of a stack. An empty one gives zero.
: back> ( stack -- x ) dup $@ if @ swap 0 cell $del else 2drop 0 then ;
\ Gives all the items of a stack, and their number.
: get-stack ( stack -- x1 ... xn n ) dup $[]# >r $@ bounds ?do i @ cell +loop r> ;
\ Replaces the items of a stack.
: set-stack ( x1 ... xn n stack -- )
  { n stack } n cells stack $!len n 0 ?do n i - 1- stack $[] ! loop ;

\ The type of a buffer that grows. 2@ gives its address and size.
cell% 3 * 2constant buffer% ( -- align size )
\ Makes a buffer empty, whatever it held.
: init-buffer ( buffer -- ) buffer% %size erase ;
\ Sets the size of a buffer, whose contents stay but may move.
: adjust-buffer ( u buffer -- )
  { u buffer } u buffer 2 th@ u> if
    buffer cell+ @ u $room resize throw buffer cell+ ! u $room buffer 2 th!
  then u buffer ! ;
