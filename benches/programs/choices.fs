\ Choices that no predictor learns: a CASE that picks numbers, and a count under a branch.
variable seed  variable odd
: noise ( -- n ) seed @ 1664525 * 1013904223 + dup seed ! 20 rshift $FFF and ;
: points ( n -- n' ) case 0 of 1 endof 1 of 3 endof 3 of 2 endof 4 of 5 endof 6 of 10 endof 0 swap endcase ;
: main ( -- n ) 1 seed ! 0 odd !  0 200000 0 do noise dup 7 and points rot + swap 8 and if 1 odd +! then loop odd @ + ;
