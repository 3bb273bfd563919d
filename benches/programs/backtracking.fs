\ A search that backs out by THROW, through words that are called by their tokens and leave items behind.
variable tried
create rules 3 cells allot
: check {: n :} 3 0 do n rules i cells + @ execute loop ;
:noname 7 and 3 = throw ; rules !
:noname dup 3 and 0= if 2/ 2/ 1+ check else drop then ; rules cell+ !
:noname 5 mod 0= throw ; rules 2 cells + !
: step ( n xt -- n ) over check execute ;
: main ( -- n )
  0 tried !  50000 1 do i ['] 1+ ['] step catch if 2drop 1 tried +! else drop then loop  tried @ ;
