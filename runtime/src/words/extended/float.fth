\\ The Floating-Point word set, beyond its primitives. A float is an IEEE double.

\ The size of a float in bytes.
8 constant float ( -- bytes )
\ Gives how many whole floats fit in so many bytes.
: float/ ( bytes -- n ) 3 arshift ;
\ Rounds an address up to a float boundary.
: faligned ( addr -- aligned ) 7 + -8 and ;
\ Moves HERE up to a float boundary.
: falign ( -- ) 8 *align ;
\ Lays a float in the dictionary.
: f, ( F: r -- ) here float allot f! ;
\ Adds to a float in memory.
: f+! ( addr -- ) ( F: r -- ) dup f@ f+ f! ;

\ Gives the size of n double-precision floats in bytes.
' floats alias dfloats ( n -- bytes )
\ Steps an address on by one double-precision float.
' float+ alias dfloat+ ( addr -- next )
\ Gives how many whole double-precision floats fit in so many bytes.
' float/ alias dfloat/ ( bytes -- n )
\ Rounds an address up to the boundary of a double-precision float.
' faligned alias dfaligned ( addr -- aligned )
\ Moves HERE up to the boundary of a double-precision float.
' falign alias dfalign ( -- )
\ Reads a double-precision float.
: df@ ( addr -- ) ( F: -- r ) f@ ;
\ Writes a double-precision float.
: df! ( addr -- ) ( F: r -- ) f! ;
\ Gives the size of n single-precision floats in bytes.
' cells alias sfloats ( n -- bytes )
\ Steps an address on by one single-precision float.
' cell+ alias sfloat+ ( addr -- next )
\ Gives how many whole single-precision floats fit in so many bytes.
' cell/ alias sfloat/ ( bytes -- n )
\ Rounds an address up to the boundary of a single-precision float.
' aligned alias sfaligned ( addr -- aligned )
\ Moves HERE up to the boundary of a single-precision float.
' align alias sfalign ( -- )

\ Parses a name, and defines a word that pushes r.
: fconstant ( "name" -- ) ( F: r -- ) : postpone fliteral postpone ; ;
\ Parses a name, and defines a word that pushes the address of a float, which starts at zero.
: fvariable ( "name" -- ) create 0e f, ;
\ Parses a name, and defines a word that pushes r until TO gives it another value.
: fvalue ( "name" -- ) ( F: r -- ) create f, ['] f@ (does) ;
\ Parses a name, and adds a float to a structure.
: ffield: ( offset "name" -- offset' ) faligned float +field ;
\ Parses a name, and adds a double-precision float to a structure.
' ffield: alias dffield: ( offset "name" -- offset' )
\ Parses a name, and adds a single-precision float to a structure.
: sffield: ( offset "name" -- offset' ) sfaligned 1 sfloats +field ;

\ Discards the second float.
: fnip ( F: a b -- b ) fswap fdrop ;
\ Copies the top float under the second.
: ftuck ( F: a b -- b a b ) fswap fover ;
\ Moves the top float to third place.
: f-rot ( F: a b c -- c a b ) frot frot ;
\ Copies the third float to the top.
: fthird ( F: a b c -- a b c a ) 2 fpick ;
\ Copies the fourth float to the top.
: ffourth ( F: a b c d -- a b c d a ) 3 fpick ;

\ Converts a cell to a float.
: s>f ( n -- ) ( F: -- r ) s>d d>f ;
\ Converts a float to a cell, rounding towards zero.
: f>s ( -- n ) ( F: r -- ) f>d drop ;

\ True if a is greater than b.
: f> ( -- flag ) ( F: a b -- ) fswap f< ;
\ True if a is at least b.
: f>= ( -- flag ) ( F: a b -- ) fswap f<= ;
\ True if the floats differ.
: f<> ( -- flag ) ( F: a b -- ) f= 0= ;
\ True if the float is zero.
: f0= ( -- flag ) ( F: r -- ) 0e f= ;
\ True if the float is not zero.
: f0<> ( -- flag ) ( F: r -- ) 0e f= 0= ;
\ True if the float is below zero.
: f0< ( -- flag ) ( F: r -- ) 0e f< ;
\ True if the float is at most zero.
: f0<= ( -- flag ) ( F: r -- ) 0e f<= ;
\ True if the float is above zero.
: f0> ( -- flag ) ( F: r -- ) 0e fswap f< ;
\ True if the float is at least zero.
: f0>= ( -- flag ) ( F: r -- ) 0e fswap f<= ;
\ True if a and b differ by less than the tolerance.
: f~abs ( -- flag ) ( F: a b tolerance -- ) f-rot f- fabs f> ;
\ True if a and b differ by less than the tolerance times the sum of their magnitudes.
: f~rel ( -- flag ) ( F: a b tolerance -- ) fthird fabs fthird fabs f+ f* f~abs ;
\ Compares as F~ABS if the tolerance is positive, as F~REL if it is negative, and bit for bit if
\ it is zero.
: f~ ( -- flag ) ( F: a b tolerance -- )
  fdup f0= if fdrop (same-bits?) else fdup f0< if fabs f~rel else f~abs then then ;
\ Gives the greater of two floats.
: fmax ( F: a b -- greatest ) fover fover f< if fnip else fdrop then ;
\ Gives the lesser of two floats.
: fmin ( F: a b -- least ) fover fover f< if fdrop else fnip then ;

\ Doubles a float.
: f2* ( F: a -- b ) fdup f+ ;
\ Halves a float.
: f2/ ( F: a -- b ) 0.5e f* ;
\ Gives the reciprocal.
: 1/f ( F: a -- b ) 1e fswap f/ ;
\ Gives the square.
: f**2 ( F: a -- square ) fdup f* ;
\ Raises ten to the power a.
: falog ( F: a -- power ) 10e fswap f** ;
\ Gives the sine and the cosine of an angle in radians.
: fsincos ( F: angle -- sine cosine ) fdup fsin fswap fcos ;
\ Multiplies a float by a cell.
: fm* ( n -- ) ( F: a -- product ) s>f f* ;
\ Divides a float by a cell.
: fm/ ( n -- ) ( F: a -- quotient ) s>f f/ ;
\ Multiplies a float by one cell, and divides it by another.
: fm*/ ( factor divisor -- ) ( F: a -- b ) swap fm* fm/ ;
\ Gives the dot product of two vectors of u floats, whose items lie a stride of bytes apart.
: v* ( addr1 stride1 addr2 stride2 u -- ) ( F: -- r )
  { a a-stride b b-stride u } 0e u 0 ?do a f@ b f@ f* f+ a-stride +to a b-stride +to b loop ;
\ Adds r times the first vector of u floats to the second.
: faxpy ( addr1 stride1 addr2 stride2 u -- ) ( F: r -- )
  { x x-stride y y-stride u } u 0 ?do fdup x f@ f* y f+! x-stride +to x y-stride +to y loop fdrop ;

\ The ratio of a circle's circumference to its diameter.
: pi ( F: -- r ) 3.141592653589793e ;
\ Positive infinity.
: infinity ( F: -- r ) 1e 0e f/ ;
\ Positive infinity.
' infinity alias inf ( F: -- r )
\ Negative infinity.
: -infinity ( F: -- r ) -1e 0e f/ ;
\ Negative infinity.
' -infinity alias -inf ( F: -- r )
\ A float that is not a number.
: nan ( F: -- r ) 0e 0e f/ fabs ;
