\ Thousands of children of one defining word, run by their tokens.
2000 constant #counters
create counters #counters cells allot
: counter ( n -- xt ) noname create , latestxt does> ( -- n ) 1 over +! @ 7 and ;
: make ( -- ) #counters 0 do i counter counters i cells + ! loop ; make
: main ( -- n ) 0 200 0 do counters #counters cells bounds do i @ execute + cell +loop loop ;
