\\ Loops, the leave stack, and standard words that must know of BV Forth's variables.

\ Starts a loop in which I counts from 0 up to, but not including, u. 0 FOR runs no round.
: for ( u -- ) 0 postpone literal postpone ?do ; immediate compile-only
\ Ends a FOR loop.
: next ( -- ) postpone loop ; immediate compile-only
\ Another name of THEN.
: endif ( -- ) postpone then ; immediate compile-only
\ Returns from the current word. In a counted loop, UNLOOP must come first.
' exit alias escape ( -- )

\ Internal: the variable that holds how many bytes are on the leave stack.
28 (system-variable) constant leave-depth ( -- addr )
\ Internal: where the leave stack ends.
(leave-stack) + constant leave-end ( -- addr )
\ Internal: the bytes that the leave stack can hold.
(leave-stack) nip constant leave-size ( -- u )
\ Moves a cell to the leave stack.
: >l ( x -- )
  leave-depth @ dup leave-size u< 0= if s" the leave stack is full" -3 throw-text then
  cell+ dup leave-depth ! leave-end swap - ! ;
\ Moves a cell from the leave stack.
: l> ( -- x )
  leave-depth @ dup 0= if s" the leave stack is empty" -4 throw-text then
  dup 4 - leave-depth ! leave-end swap - @ ;

\ Parses a name, and defines a word that pushes the address of a cell among the variables. It stays
\ in RAM after SAVE, and a reset makes it zero.
: variable ( "name" -- ) 4 vspace$ ;
\ Like VARIABLE, with two cells.
: 2variable ( "name" -- ) 8 vspace$ ;
\ Like VARIABLE, with room for a float.
: fvariable ( "name" -- ) 8 vspace$ ;
\ Another name of VSPACE$.
: buffer: ( u "name" -- ) vspace$ ;
\ Parses the name of a value, an integer or a local, and stores into it.
: to ( x "name" -- ) integer-follows? if postpone => else postpone to then ; immediate
\ Parses the name of a value, an integer or a local, and adds to it.
: +to ( n "name" -- ) integer-follows? if postpone +> else postpone +to then ; immediate
