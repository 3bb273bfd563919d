\\ Arithmetic, and numbers as text.

\ Zero. As a word it takes one cell of a definition, where a number takes two.
0 constant 0 ( -- 0 )
\ One.
1 constant 1 ( -- 1 )
\ Minus one.
-1 constant -1 ( -- -1 )
\ Two.
2 constant 2 ( -- 2 )
\ Minus two.
-2 constant -2 ( -- -2 )
\ Adds two.
: 2+ ( a -- b ) 2 + ;
\ Subtracts two.
: 2- ( a -- b ) 2 - ;
\ Adds n to the third cell. This is a guess at what the board does.
: +under ( a b n -- a+n b ) rot + swap ;
\ True if n lies from a to b, both included, whichever of them is the greater.
: between ( n a b -- flag ) 2dup min -rot max >r over <= swap r> <= and ;
\ Clears the bits of x that are set in the mask.
: bic ( x mask -- x' ) invert and ;
\ Internal: shifts left, giving 0 for a shift of 32 or more.
: shift-left ( x u -- x' ) tuck lshift swap 32 u< and ;
\ Internal: shifts right, giving 0 for a shift of 32 or more.
: shift-right ( x u -- x' ) tuck rshift swap 32 u< and ;
\ Shifts left. The flag is true if the last bit shifted out was set.
: lshiftc ( x u -- x' flag ) 2dup shift-left -rot 1- shift-left 0< ;
\ Shifts right. The flag is true if the last bit shifted out was set.
: rshiftc ( x u -- x' flag ) 2dup shift-right -rot 1- shift-right 1 and 0<> ;
\ Raises x to the unsigned power y, keeping the low cell.
: x**y ( x y -- power )
  1 -rot begin dup while
    dup 1 and if >r tuck * swap r> then
    1 rshift swap dup * swap
  repeat 2drop ;
\ The variable that holds the state of RND. It is 0 after a reset.
23 (system-variable) constant seed ( -- addr )
\ Gives a pseudo-random cell. The same SEED gives the same sequence.
: rnd ( -- x )
  seed @ $9E3779B9 + dup seed !
  dup 16 rshift xor $85EBCA6B * dup 13 rshift xor $C2B2AE35 * dup 16 rshift xor ;

\ Converts a zero-terminated string to a number. What a failure leaves is a guess.
: ?number ( string -- n true | string false )
  dup dup length (number?) dup if rot drop else nip then ;
\ Sets BASE to two.
: binary ( -- ) 2 base ! ;
\ Gives the character of a digit.
: >digit ( u -- char ) dup 9 > 7 and + '0' + ;
\ Divides by BASE, and puts the remainder's digit at the front of the picture.
: # ( u -- u' ) base @ u/mod swap >digit hold ;
\ Puts all the remaining digits, and at least one, at the front of the picture.
: #s ( u -- 0 ) begin # dup 0= until ;
\ Ends the picture, and gives it as a zero-terminated string.
: #> ( u -- string ) 0 #> drop ;

\ Internal: prints an unsigned number, after & in base 16 and B in base 2.
: print-unsigned ( u -- ) base @ 16 = if '&' emit then base @ 2 = if 'B' emit then 0 u.r ;
\ Internal: the same for a signed number.
: print-signed ( n -- ) dup 0< if '-' emit negate then print-unsigned ;
\ Prints an unsigned number and a space, after & in base 16 and B in base 2.
: u. ( u -- ) print-unsigned space ;
\ Prints a number and a space, after & in base 16 and B in base 2.
: . ( n -- ) print-signed space ;
\ Prints the cell at an address.
: ? ( addr -- ) @ . ;
\ Prints an unsigned number in the given base, from 2 to 36.
: (base.) ( u base -- ) dup 2 37 within 0= -24 and throw base @ >r base ! u. r> base ! ;
\ Prints an unsigned number in binary.
: pb. ( u -- ) 2 (base.) ;
\ Prints an unsigned number in decimal.
: pd. ( u -- ) 10 (base.) ;
\ Prints an unsigned number in hexadecimal.
: ph. ( u -- ) 16 (base.) ;
\ Prints that many of the low hexadecimal digits of u, with no prefix and no space.
: hexout ( u width -- )
  begin dup 0> while 1- 2dup 8 min 4 * shift-right 15 and >digit emit repeat 2drop ;
