\\ The Double-Number word set. A double has its high cell on top.

\ Changes the sign of a double.
: dnegate ( d -- d' ) 0 0 2swap d- ;
\ Gives the magnitude of a double.
: dabs ( d -- ud ) dup 0< if dnegate then ;
\ True if the double is negative.
: d0< ( d -- flag ) nip 0< ;
\ True if the double is zero.
: d0= ( d -- flag ) or 0= ;
\ Shifts a double left by one bit.
: d2* ( d -- d' ) 2dup d+ ;
\ Shifts a double right by one bit, keeping the sign.
: d2/ ( d -- d' ) dup 31 lshift rot 1 rshift or swap 2/ ;
\ Keeps the low cell of a double.
' drop alias d>s ( d -- n )
\ Gives the greater of two doubles.
: dmax ( d1 d2 -- d ) 2over 2over d< if 2swap then 2drop ;
\ Gives the lesser of two doubles.
: dmin ( d1 d2 -- d ) 2over 2over d< 0= if 2swap then 2drop ;
\ Adds a cell to a double.
: m+ ( d n -- d' ) s>d d+ ;
\ Moves the third pair to the top.
: 2rot ( a b c d e f -- c d e f a b ) 2>r 2swap 2r> 2swap ;
\ Multiplies a double by n into three cells, and divides that by the divisor, floored.
: m*/ ( d n divisor -- d' )
  dup 0< if negate swap negate swap then >r
  2dup xor 0< r> 2>r abs >r dabs r>
  tuck um* 2swap um* swap >r 0 d+ r> -rot
  r@ um/mod -rot r> um/mod rot
  r> if dnegate rot if -1 m+ then else rot drop then ;
\ Compiles code that pushes a pair.
: 2literal ( a b -- ) swap postpone literal postpone literal ; immediate compile-only
\ Parses a name, and defines a word that pushes a pair.
: 2constant ( a b "name" -- ) 2>r : 2r> postpone 2literal postpone ; ;
\ Parses a name, and defines a word that pushes the address of two cells, both zero.
: 2variable ( "name" -- ) create 0 , 0 , ;
\ Parses a name, and defines a word that pushes a pair until TO gives it another.
: 2value ( a b "name" -- ) create , , ['] 2@ (does) ;
