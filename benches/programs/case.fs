\ A small virtual machine, decoded by CASE.
create program 3 c, 0 c, 7 c, 1 c, 5 c, 2 c, 9 c, 4 c, 8 c, 6 c, 0 c, 9 c, 2 c, 7 c, 5 c, 8 c,
: step ( n op -- n' )
  case
    0 of 1+ endof        1 of 2* endof      2 of 5 + endof      3 of 3 * endof
    4 of negate endof    5 of $F0 xor endof 6 of 2/ endof       7 of invert endof
    8 of 11 - endof      9 of $FFFFF and endof
  endcase ;
: main ( -- n ) 0 200000 0 do i 15 and program + c@ step loop ;
