\ Array accesses in a program that has taken an address in its stack, as compilers do to check nesting.
variable mark
create counts 1024 cells allot
: tally ( n -- ) 1023 and cells counts + 1 swap +! ;
: main ( -- n ) sp@ mark !  counts 1024 cells erase  300000 0 do i 7 * tally loop  counts @ ;
