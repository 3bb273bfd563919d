\ One CATCH round words that leave a result only sometimes, and seldom throw.
: if-odd ( n -- n true | false ) dup 1 and if true else drop false then ;
: if-small ( n -- n true | false ) dup 255 and 0= throw dup 15 and 4 < if true else drop false then ;
create attempts ( -- addr ) ' if-odd , ' if-small ,
: main ( -- n )
  0 50000 0 do i 3 * i 2/ 1 and cells attempts + @ catch if drop else if + then then 1048575 and loop ;
