\ Loops that walk through an array, and use again what they have just loaded or stored.
600 constant #items
create items #items cells allot
: item ( n -- addr ) cells items + ;
: scramble ( -- ) #items 0 do i dup * 1009 mod 7919 * 1009 mod i item ! loop ;
: put-in-order ( addr -- ) dup 2@ 2dup < if swap rot 2! else 2drop drop then ;
: sort ( -- ) #items 1 do #items i - 0 do i item put-in-order loop loop ;
: running-sums ( -- ) #items 1 do i 1- item @ i item +! loop ;
: main ( -- n ) scramble sort running-sums  #items 2/ item @ ;
