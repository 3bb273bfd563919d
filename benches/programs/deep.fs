\ A recursion that outgrows native code's share of the host's stack.
: down ( n -- sum ) dup if dup 1- recurse xor 1+ then ;
: main ( -- n ) 200000 down ;
