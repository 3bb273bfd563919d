\ Fixed-point arithmetic: products scaled by constants, each waiting for the last.
: main ( -- n ) 12345 100000 0 do i + 9973 10000 */ loop ;
