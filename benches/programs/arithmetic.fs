\ Division by constants, and double cells.
: leap? ( year -- flag ) dup 4 mod 0= over 100 mod 0<> and swap 400 mod 0= or ;
: main ( -- n ) 0. 200000 0 do i leap? if i i m* d+ then  i 7 / m+ loop xor ;
