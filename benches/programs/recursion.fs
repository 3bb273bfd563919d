\ Takeuchi's function: little but calls.
: tak {: x y z -- n :}
  y x < if x 1- y z recurse  y 1- z x recurse  z 1- x y recurse  recurse else z then ;
: main ( -- n ) 22 16 8 tak ;
