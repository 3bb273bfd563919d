\ A loop with many live cells and floats, which now and then calls a word written in Rust.
create line 200 allot
: wipe ( char u -- ) line swap rot fill ;
: main ( -- n )
  1 2 3 4 5 0e 1e { a b c d e f: sum f: step }
  500000 0 do
    a b + $FFFF and to a  b c xor to b  c d + $FFF and to c  d e + i xor $FF and to d  e a xor to e
    sum step f+ to sum
    a 63 and 0= if b c 127 and wipe  line c@ e + to e then
  loop
  a b + c + d + e + sum f>d drop + ;
