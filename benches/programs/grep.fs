\ SEARCH for a short word in each line of a text.
60 constant width  500 constant height
create text width height * allot
: prepare ( -- ) 1 width height * 0 do 75 * 65537 mod dup 7 and 'a' + text i + c! loop drop ;
prepare
: holds? ( n -- flag ) width * text + width s" bad" search nip nip ;
: main ( -- n ) 0 10 0 do height 0 do i holds? - loop loop ;
