\ EXECUTE through a table, and a deferred word.
: grow ( n -- n' ) 3 * ;
: shrink ( n -- n' ) 2/ ;
: flip ( n -- n' ) $55 xor ;
create actions ' grow , ' flip , ' shrink , ' 1+ ,
defer finish  :noname ( n -- n' ) $FFFF and ; is finish
: act ( n i -- n' ) 3 and cells actions + @ execute ;
: main ( -- n ) 1 300000 0 do i act finish loop ;
