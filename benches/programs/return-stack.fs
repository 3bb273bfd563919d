\ Floats and counted items that wait on the return stack, and a cell that is read there by its address.
: third-r ( -- x ) ( R: x y z -- x y z ) rp@ 3 cells + @ ;
: spread ( a b c -- n ) >r >r >r third-r r> + r> + r> - ;
: kept ( a b -- n ) 2 n>r nr> + + ;
: mean ( F: a b -- mean ) f>r 0.5e f* fr> 0.5e f* f+ ;
: main ( -- n ) 0 20000 0 do i 1 2 spread + i 3 kept + i s>f 4e mean f>s + loop ;
