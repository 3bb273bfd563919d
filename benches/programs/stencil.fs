\ Arrays of floats, one of them indexed from its middle.
500 constant half
falign here half 2* floats allot constant samples
falign here half 2* floats allot half floats + constant sums
: sample ( n -- addr ) floats samples + ;
: sum ( n -- addr ) floats sums + ;
: prepare ( -- ) half 2* 0 do i s>f i sample f!  0e i half - sum f! loop ;
: step ( -- ) half 1- half negate 1+ do
    i half + 1- sample f@ i half + 1+ sample f@ f+ 2e f/ i sum f@ f+ i sum f! loop ;
: main ( -- n ) prepare 200 0 do step loop -7 sum f@ f>s ;
