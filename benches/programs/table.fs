\ Scattered updates of a table that is far larger than the TLB's reach in small pages.
1 23 lshift constant size
size cells allocate throw constant counts  counts size cells erase
: slot ( n -- addr ) size 1- and cells counts + ;
: main ( -- n ) 0 1 100000 0 do 8121 * 28411 + size 1- and  1 over slot +!  tuck 255 and + swap loop drop ;
