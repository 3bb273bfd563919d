\ Tiny words, constants and DOES> words, several calls deep.
: array ( n "name" -- ) create cells allot does> ( i -- addr ) swap cells + ;
256 constant size
size array weights
: wrap ( i -- i' ) size 1- and ;
: weight ( i -- n ) wrap weights @ ;
: neighbours ( i -- n ) dup 1- weight swap 1+ weight + ;
: smooth ( i -- ) dup neighbours over + 1023 and swap wrap weights ! ;
: main ( -- n ) 0 weights size cells erase  200000 0 do i smooth loop  7 weight ;
