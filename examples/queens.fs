\ Counts the ways to place queens so that none attacks another. It is worth timing:
\   hotforth --stats examples/queens.fs -e bye
\   hotforth --jit off examples/queens.fs -e bye

12 constant size
1 size lshift 1- constant all-columns

: lowest-bit ( u -- bit ) dup negate and ;

\ Each mask has a bit for the squares of this row that are attacked from one direction.
: placements {: down left right -- n :}
  down all-columns = if 1 exit then
  0  down left or right or invert all-columns and
  begin ?dup while
    dup lowest-bit {: queen :}  queen xor swap
    down queen or  left queen or 2*  right queen or 1 rshift  recurse + swap
  repeat ;

size . ." queens can be placed in " 0 0 0 placements . ." ways" cr
