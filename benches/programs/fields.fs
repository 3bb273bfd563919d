\ A walk round a ring of structures, through the words of their fields.
begin-structure node  field: >next  field: >weight  field: >visits  end-structure
create nodes 64 node * allot
: nth ( n -- node ) 63 and node * nodes + ;
: link ( -- ) 64 0 do i 5 + nth i nth >next !  i i nth >weight !  0 i nth >visits ! loop ;
: visit ( sum node -- sum' next ) 1 over >visits +!  tuck >weight @ +  swap >next @ ;
: main ( -- n ) link  0 nodes 200000 0 do visit loop >visits @ + ;
