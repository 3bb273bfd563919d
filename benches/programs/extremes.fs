\ The least and the greatest of an array, and remainders by a variable, each waiting for the last.
create items ( -- addr ) 1000 cells allot
10007 value modulus ( -- n )
: scatter ( n -- n' ) 1000 0 do 31 * 7 + modulus mod dup items i cells + ! loop ;
: range ( -- n ) 0 modulus items 1000 cells bounds do i @ min swap i @ max swap cell +loop - ;
: main ( -- n ) 0 1 20 0 do scatter 20 0 do range rot + swap loop loop drop ;
