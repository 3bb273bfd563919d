\ Records that are laid in the dictionary, copied and cleared.
create record 3 cells allot
: push ( n -- ) dup , dup 1+ , 2* , ;
: pop ( -- n ) -3 cells allot  here record 3 cells move  here 3 cells erase  record 2@ + ;
: main ( -- n ) 0 1000 0 do 100 0 do i push loop 100 0 do pop + loop loop ;
