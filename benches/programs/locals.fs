\ Locals and counted loops. bv-locals.fth is its twin in dialect bv.
: mix {: a b | sum -- n :} 0 to sum  16 0 do a i * b xor sum + to sum loop sum ;
: main ( -- n ) 0 20000 0 do i 77 mix + loop ;
