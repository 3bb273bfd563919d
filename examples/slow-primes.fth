\ Counts primes, slowly. docs/measuring.md finds out why, and fixes it.

: divides? ( n divisor -- flag ) mod 0= ;

: prime? ( n -- flag )
  dup 2 ?do
    dup i divides? if drop false unloop exit then
  loop drop true ;

: primes ( limit -- count )
  0 swap 2 ?do i prime? if 1+ then loop ;

\ A divisor above the square root has a partner below it, so the search can stop there.
: quick-prime? ( n -- flag )
  2 begin 2dup dup * >= while
    2dup divides? if 2drop false exit then 1+
  repeat 2drop true ;

: quick-primes ( limit -- count )
  0 swap 2 ?do i quick-prime? if 1+ then loop ;
