\ A short loop that its word reaches only after EVALUATE, which native code leaves to the interpreter.
: stir ( n i -- n' ) xor dup 1 and if 3 * 1+ else 2/ then $ffff and ;
: round ( n -- n' ) s" 1+" evaluate 100 0 do i stir loop ;
: main ( -- n ) 1 1000 0 do round loop ;
