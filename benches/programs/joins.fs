\ Conditions joined by AND and OR, which hold too often to get a branch for each part.
create masks 64 cells allot  create tally 64 cells allot
: single? ( mask -- flag ) dup 0<> swap dup 1- and 0= and ;
: extreme? ( mask -- flag ) dup 9 < swap 200 > or ;
: bump ( n -- ) 63 and cells tally + 1 swap +! ;
: sweep ( -- ) 64 0 do masks i cells + @ dup single? if i bump then  extreme? if 0 bump then loop ;
: main ( -- n )
  tally 64 cells erase  64 0 do i 3 mod 1 i 7 and lshift * masks i cells + ! loop
  5000 0 do sweep loop  0 64 0 do tally i cells + @ + loop ;
