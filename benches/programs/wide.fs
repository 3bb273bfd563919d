\ Many words that stop soon after they turn hot, so that compiling them cannot pay.
500 constant size
create all size cells allot
: make ( n -- xt ) >r :noname r> postpone literal ]] xor dup 1 and if 3 * else 2/ then $FFFF and ; [[ ;
: run ( -- n ) size 0 do i make all i cells + ! loop  0 400 0 do size 0 do all i cells + @ execute loop loop ;
: main ( -- n ) s" marker gone run gone" evaluate ;
