\ Float locals: the midpoint rule for a quarter of a circle.
: height { f: x -- y } 1e x x f* f- fsqrt ;
: area { steps -- a } 1e steps s>f f/ { f: width }
  0e steps 0 do i s>f 0.5e f+ width f* height f+ loop width f* ;
: main ( -- n ) 100000 area 4e6 f* fround f>s ;
