\ Words whose branches leave different depths, and a loop that grows the stack.
: root? ( n -- root true | false ) dup 15 and dup dup * rot 255 and = dup 0= if nip then ;
: digits ( n -- d1 ... dn count ) 0 swap begin 10 /mod rot 1+ swap ?dup 0= until ;
: sum ( n1 ... nn count -- n ) 1 ?do + loop ;
: main ( -- n ) 0 50000 0 do i root? if + then  i digits sum + loop ;
