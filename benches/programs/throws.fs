\ A loop that does little but throw, to a CATCH that drops its item.
: fail ( n -- ) 1+ throw ;
: deep ( n -- ) fail ;
: main ( -- n ) 0 50000 0 do i 7 and ['] deep catch nip + loop ;
