\ Thousands of small words through one EXECUTE, whose target the processor cannot predict.
3000 constant size
create all size cells allot
: make ( n -- xt ) >r :noname r> postpone literal ]] + dup 2/ xor $FFFF and ; [[ ;
: make-all ( -- ) size 0 do i make all i cells + ! loop ;  make-all
: main ( -- n ) 0 30 0 do size 0 do all i cells + @ execute loop loop ;
