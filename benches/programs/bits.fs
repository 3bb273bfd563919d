\ A scan of a set of bits, whose address is a sum that the loop does not change.
8 value header
create set header 512 cells + allot
: member? ( set n -- flag ) 32 /mod cells rot header + + @ 1 rot lshift and 0<> ;
: next ( set n -- n' ) 16384 swap ?do dup i member? if drop i unloop exit then loop drop 16384 ;
: prepare ( -- ) set header + 512 cells erase  512 0 do $10 set header + i cells + ! 9 +loop ;
: main ( -- n ) prepare 0 20 0 do 0 begin set swap next dup 16384 < while swap 1+ swap 1+ repeat drop loop ;
