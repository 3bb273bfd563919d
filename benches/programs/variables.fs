\ A loop whose state is all in variables, with a branch that cannot be predicted.
variable seed  variable heads  0 value tails
: random ( -- u ) seed @ 1664525 * 1013904223 + dup seed ! ;
: toss ( -- ) random 0< if 1 0 else 0 1 then  tails + to tails  heads +! ;
: main ( -- n ) 1 seed ! 0 heads ! 0 to tails  300000 0 do toss loop  heads @ tails - ;
