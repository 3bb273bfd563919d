\ Strings that grow on the heap a few bytes at a time, and records whose size is a variable.
variable record-size  24 record-size !
create record 24 allot  create saved 24 allot
: append ( addr u text size -- addr' u' ) { addr u text size }
  addr u size + resize throw  text over u + size move  u size + ;
: sentence ( n -- addr u ) 0 0 rot 0 ?do s" words " i 3 and - append loop ;
: check ( addr u -- n ) over 6 s" words " compare + swap free throw ;
: remember ( n -- n' ) record !  record saved record-size @ move  record record-size @ erase  saved @ ;
: main ( -- n ) 0 5000 0 do i 15 and 2 + sentence check remember + loop ;
