\\ Core words that are plain Forth.

\ A flag with every bit set.
-1 constant true ( -- flag )
\ A flag with no bit set.
0 constant false ( -- flag )
\ The character code of a space.
32 constant bl ( -- char )
\ The variable that holds the radix of number input and output.
(places) 2drop 2drop constant base ( -- addr )
\ The variable that is true while compiling.
(places) 2drop drop nip constant state ( -- addr )
\ The variable that holds the offset of the parse area in the input buffer.
(places) 2drop nip nip constant >in ( -- addr )
\ The variable that holds HERE.
(places) drop nip nip nip constant dp ( -- addr )
\ A scratch area that no built-in word uses.
(places) nip nip nip nip constant pad ( -- addr )
\ Gives the address of the next free byte of the dictionary.
: here ( -- addr ) dp @ ;
\ Sets BASE to ten.
: decimal ( -- ) 10 base ! ;
\ Sets BASE to sixteen.
: hex ( -- ) 16 base ! ;

\ Copies the top cell unless it is zero.
: ?dup ( x -- x x | 0 ) dup if dup then ;
\ Multiplies a by b into a double, and divides that by c, floored.
: */mod ( a b c -- remainder quotient ) >r m* r> fm/mod ;
\ Multiplies a by b into a double, and divides that by c, floored.
: */ ( a b c -- quotient ) >r m* r> fm/mod nip ;

\ Rounds an address up to a cell boundary.
: aligned ( addr -- aligned ) 3 + -4 and ;
\ Gives the size of n characters in bytes, which is n.
: chars ( n -- bytes ) ;
\ Steps an address on by one character.
' 1+ alias char+ ( addr -- next )
\ Gives the address of a word's data.
' cell+ alias >body ( xt -- addr )
\ Gives the text of a counted string.
: count ( counted -- addr u ) dup 1+ swap c@ ;
\ Sets u bytes to zero.
: erase ( addr u -- ) 0 fill ;
\ Leaves hotforth.
: bye ( -- ) 0 (bye) ;
