\ MOVE, FILL, COMPARE and SEARCH, on short and long strings.
4096 constant size
create text size allot  create copy size allot
: prepare ( -- ) text size 'a' fill  s" needle" text size + 6 - swap move ;
: round ( n -- n' )
  text copy size move  text size copy size compare +
  copy size s" needle" search drop nip +  s" short" s" shore" compare + ;
: main ( -- n ) prepare 0 2000 0 do round loop ;
