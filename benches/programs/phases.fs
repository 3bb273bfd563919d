\ A deep first recursion, and a token that turns hot only after its EXECUTE has been compiled.
: triangle ( n -- sum ) dup if dup 1- recurse + then ;
: adder ( n "name" -- ) create , does> ( n -- n' ) @ + ;
1 adder first  2 adder second  3 adder third  4 adder last
: repeated ( n xt times -- n' ) 0 ?do tuck execute swap loop drop ;
: warm-up ( -- n ) 0 ['] first 9000 repeated ['] second 9000 repeated ['] third 9000 repeated ;
warm-up constant start
: main ( -- n ) start ['] last 500000 repeated 100 0 do 1100 triangle + loop ;
