\ A loop that does little but throw, where the interpreter may be the faster tier.
: fail ( n -- ) 1+ throw ;
: deep ( n -- ) fail ;
: main ( -- n ) 0 50000 0 do i 7 and ['] deep catch nip + loop ;
