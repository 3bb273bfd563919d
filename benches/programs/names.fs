\ COMPARE in a search through short names, which mostly differ at once.
create names 26 4 * allot
: name ( n -- addr u ) 4 * names + 4 ;
: prepare ( -- ) 26 0 do i name 'a' i + fill loop ;
: place ( addr u -- n ) 26 0 do 2dup i name compare 0= if 2drop i unloop exit then loop 2drop -1 ;
: main ( -- n ) prepare 0 5200 0 do i 26 mod name place + loop ;
