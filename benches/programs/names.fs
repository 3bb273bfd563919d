\ COMPARE in a search through short names, which differ at once or only near their end.
create names 26 12 * allot
: name ( n -- addr u ) dup 12 * names + swap 1 and if 12 else 4 then ;
: prepare ( -- ) names 26 12 * '-' fill  26 0 do 'a' i + i name 4 - + c! loop ;
: place ( addr u -- n ) 26 0 do 2dup i name compare 0= if 2drop i unloop exit then loop 2drop -1 ;
: main ( -- n ) prepare 0 5200 0 do i 26 mod name place + loop ;
