\ Division by variables: trial division, and Euclid's algorithm.
: prime? ( n -- flag ) 2 begin 2dup dup * >= while 2dup mod 0= if 2drop false exit then 1+ repeat 2drop true ;
: gcd ( a b -- n ) begin ?dup while tuck mod repeat ;
: main ( -- n ) 0 20000 2 do i prime? - i 9240 gcd + loop ;
