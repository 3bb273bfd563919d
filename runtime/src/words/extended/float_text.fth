\\ Printing floats.

\ How many significant digits F. and its like print.
15 value precision ( -- u )
\ Sets how many significant digits F. and its like print.
: set-precision ( u -- ) to precision ;
\ Prints a float with no exponent, and a space.
: f. ( F: r -- ) float-picture precision (positional) type space ;
\ Prints a float with one digit before the point and an exponent, and a space.
: fs. ( F: r -- ) float-picture precision 1 (exponential) type space ;
\ Prints a float with an exponent that is a multiple of three, and a space.
: fe. ( F: r -- ) float-picture precision 3 (exponential) type space ;
\ Internal: the size of the longest text of a float: 324 zeros, then 767 digits.
1100 constant /float-picture ( -- u )
\ Internal: room for that text.
create float-picture ( -- addr ) /float-picture allot
\ Gives the text that F.RDP would print, which lasts until another float is printed.
: f>str-rdp ( width decimals least -- addr width ) ( F: r -- )
  third /float-picture u> -17 and throw { width decimals least }
  float-picture width decimals least f>buf-rdp float-picture width ;
\ Prints a float in a field, with so many decimals. It has an exponent if it would not fit, or
\ would show fewer significant digits than the least.
: f.rdp ( width decimals least -- ) ( F: r -- ) f>str-rdp type ;
\ Prints the depth of the float stack and its floats, the top one last.
: f.s ( -- ) ." <" fdepth 0 .r ." > " fdepth 0 ?do fdepth i - 1- fpick f. loop ;
\ Gives the place in which F$ leaves its PRECISION digits, until another float is printed.
: scratch ( -- addr u ) float-picture precision /float-picture umin ;
\ Prints a float's minus sign, if it has one, and leaves its digits in SCRATCH. Gives the place of its point.
: f$ ( -- n ) ( F: r -- ) scratch represent and if ." -" then ;
\ Prints n zeros, or none if n is negative.
: zeros ( n -- ) 0 +do ." 0" loop ;
\ Takes the zeros off the end of a string.
: -zeros ( addr u -- addr u' ) begin dup while 2dup + 1- c@ '0' = while 1- repeat then ;
