\ Draws the Mandelbrot set in characters.

78 constant columns
25 constant rows
: shades ( -- addr u ) s"  .,:;-=+*#%@" ;

\ How many rounds the point takes to leave, up to the limit.
: rounds { limit f: cx f: cy -- n }
  0e 0e { f: x f: y }
  limit 0 do
    x x f* y y f* f+ 4e f> if i unloop exit then
    x x f* y y f* f- cx f+  x y f* f2* cy f+ to y  to x
  loop limit ;

: shade ( n -- char ) 2/ shades rot over 1- min nip + c@ ;
: across ( column -- ) ( F: -- x ) s>f columns s>f f/ 3e f* 2.2e f- ;
: down ( row -- ) ( F: -- y ) s>f rows 1- s>f f/ 2.4e f* 1.2e f- ;

: mandelbrot ( -- )
  rows 0 do  columns 0 do 1000 i across j down rounds shade emit loop  cr loop ;

mandelbrot
