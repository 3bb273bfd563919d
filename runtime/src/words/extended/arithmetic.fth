\\ gforth's stack words, comparisons and arithmetic.

\ The null address.
0 constant nil ( -- 0 )
\ Copies the third cell to the top.
: third ( a b c -- a b c a ) 2 pick ;
\ Copies the fourth cell to the top.
: fourth ( a b c d -- a b c d a ) 2over drop ;
\ Discards the second pair.
: 2nip ( a b c d -- c d ) 2swap 2drop ;
\ Copies the top pair under the second.
: 2tuck ( a b c d -- c d a b c d ) 2swap 2over ;
\ Adds c to a.
: under+ ( a b c -- sum b ) rot + swap ;

\ True if n is at most zero.
: 0<= ( n -- flag ) 0 <= ;
\ True if n is at least zero.
: 0>= ( n -- flag ) 0 >= ;
\ True if a is at most b, unsigned.
: u<= ( a b -- flag ) u> 0= ;
\ True if a is at least b, unsigned.
: u>= ( a b -- flag ) u< 0= ;
\ True if the doubles differ.
: d<> ( d1 d2 -- flag ) d= 0= ;
\ True if the first double is greater than the second.
: d> ( d1 d2 -- flag ) 2swap d< ;
\ True if the first double is at most the second.
: d<= ( d1 d2 -- flag ) 2swap d< 0= ;
\ True if the first double is at least the second.
: d>= ( d1 d2 -- flag ) d< 0= ;
\ True if the first double is greater than the second, unsigned.
: du> ( ud1 ud2 -- flag ) 2swap du< ;
\ True if the first double is at most the second, unsigned.
: du<= ( ud1 ud2 -- flag ) 2swap du< 0= ;
\ True if the first double is at least the second, unsigned.
: du>= ( ud1 ud2 -- flag ) du< 0= ;
\ True if the double is not zero.
: d0<> ( d -- flag ) or 0<> ;
\ True if the double is above zero.
: d0> ( d -- flag ) 0 0 2swap d< ;
\ True if the double is at most zero.
: d0<= ( d -- flag ) 0 0 2swap d< 0= ;
\ True if the double is at least zero.
: d0>= ( d -- flag ) nip 0 >= ;

\ Takes each bit from a where the mask has a one, and from b elsewhere.
: mux ( a b mask -- c ) >r over xor r> invert and xor ;
\ Gives a unless x is zero, and b if it is.
: select ( a b x -- a | b ) 0<> mux ;
\ Gives the lesser of two unsigned cells.
: umin ( a b -- least ) 2dup u< mux ;
\ Gives the greater of two unsigned cells.
: umax ( a b -- greatest ) 2dup u> mux ;
\ Gives -1, 0 or 1, as n is negative, zero or positive.
: sgn ( n -- sign ) dup 0< swap 0> - ;

\ Divides unsigned cells.
: u/ ( a b -- quotient ) u/mod nip ;
\ Gives the remainder of unsigned division.
: umod ( a b -- remainder ) u/mod drop ;
\ Gives the remainder and the quotient, rounding towards zero.
: /mods ( a b -- remainder quotient ) >r s>d r> sm/rem ;
\ Divides, rounding towards zero.
: /s ( a b -- quotient ) /mods nip ;
\ Gives the remainder of division towards zero, which has the sign of a.
: mods ( a b -- remainder ) /mods drop ;
\ Multiplies a by b into a double, and divides that by c, rounding towards zero.
: */mods ( a b c -- remainder quotient ) >r m* r> sm/rem ;
\ Multiplies a by b into a double, and divides that by c, rounding towards zero.
: */s ( a b c -- quotient ) */mods nip ;
\ Gives the remainder and the floored quotient.
' /mod alias /modf ( a b -- remainder quotient )
\ Divides, rounding towards minus infinity.
' / alias /f ( a b -- quotient )
\ Gives the remainder of floored division.
' mod alias modf ( a b -- remainder )
\ Multiplies a by b into a double, and divides that by c, floored.
' */mod alias */modf ( a b c -- remainder quotient )
\ Multiplies a by b into a double, and divides that by c, floored.
' */ alias */f ( a b c -- quotient )
\ Multiplies a by b into a double, and divides that by c, all unsigned.
: u*/mod ( a b c -- remainder quotient ) >r um* r> um/mod ;
\ Multiplies a by b into a double, and divides that by c, all unsigned.
: u*/ ( a b c -- quotient ) u*/mod nip ;

\ Rotates left by u bits.
: rol ( a u -- b ) 2dup lshift -rot negate rshift or ;
\ Rotates right by u bits.
: ror ( a u -- b ) negate rol ;
\ Rotates 32 bits left.
' rol alias lrol ( a u -- b )
\ Rotates 32 bits right.
' ror alias lror ( a u -- b )
\ Rotates the low 16 bits left.
: wrol ( a u -- b ) swap $ffff and $10001 * swap rol $ffff and ;
\ Rotates the low 16 bits right.
: wror ( a u -- b ) negate wrol ;
\ Shifts a double left by u modulo 64 bits.
: dlshift ( d u -- d' ) dup 32 and if nip lshift 0 swap else 1 swap lshift 0 d* then ;
\ Shifts a double right by u modulo 64 bits, bringing in zeros.
: drshift ( d u -- d' )
  dup 32 and if rshift nip 0
  else >r swap r@ rshift over 2* r@ invert lshift or swap r> rshift then ;
\ Shifts a double right by u modulo 64 bits, keeping the sign.
: darshift ( d u -- d' )
  over 0< { u sign } swap sign xor swap sign xor u drshift swap sign xor swap sign xor ;
\ True if u is a power of two.
: pow2? ( u -- flag ) dup dup 1- and 0= swap 0<> and ;
\ Internal: shifts u right and adds the count to n, unless no bit would be left.
: (narrow) ( n u bits -- n' u' ) 2dup rshift 0<> and tuck rshift -rot + swap ;
\ Gives the number of the highest bit that is set, or -1 if none is.
: log2 ( u -- n ) -1 swap 16 (narrow) 8 (narrow) 4 (narrow) 2 (narrow) 1 (narrow) + ;
\ Gives the least power of two that is at least u.
: >pow2 ( u -- u' ) dup if 1- log2 1+ dup 32 < 1 and swap lshift then ;
\ Counts the zero bits below the lowest one.
: ctz ( x -- u ) dup 1- swap invert and log2 1+ ;

\ The variable that holds the state of RND.
create seed ( -- addr ) $2545f491 ,
\ Starts the numbers of RND again from x.
: seed! ( x -- ) seed ! ;
\ Gives a cell of pseudo-random bits, which are not fit for secrets.
: rnd ( -- x )
  seed @ $9e3779b9 + dup seed !
  dup 16 rshift xor $21f0aaad * dup 15 rshift xor $735a2d97 * dup 15 rshift xor ;
\ Gives a pseudo-random number below u.
: random ( u -- u' ) rnd um* nip ;
