\ Small words that each assert that their arguments are there.
: mix ( a b -- c ) depth 2 < abort" too few arguments"  swap 31 * xor ;
: fold ( a -- b ) depth 0= abort" no argument"  dup 7 rshift xor $FFFF and ;
: main ( -- n ) 1 300000 0 do i mix fold loop ;
