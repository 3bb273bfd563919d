\ Task switches in dialect flashforth: the operator and one other task take turns.

decimal ram

500000 constant rounds
variable turns
0 64 64 0 task: partner

: take-turns ( -- ) begin 1 turns +! pause again ;

\ Makes 1,000,000 switches, two in each round.
: main ( -- n )
  0 turns !  ['] take-turns partner tinit  partner run
  rounds for pause next  single
  turns @ rounds = s" the partner missed a turn" ?abort  turns @ ;
