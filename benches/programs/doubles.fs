\ A sum of products in a double cell, which the loop carries.
: main ( -- n ) 0. 200000 0 do i i 3 + m* d+ loop 1000003 um/mod drop ;
