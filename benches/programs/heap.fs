\ Many small blocks: builds a list and frees it.
: cons ( list x -- list' ) 2 cells allocate throw dup >r 2! r> ;
: consume ( list -- sum ) 0 swap begin ?dup while dup 2@ rot free throw rot + swap repeat ;
: main ( -- n ) 0 50000 0 do i cons loop consume ;
