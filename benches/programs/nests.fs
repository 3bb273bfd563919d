\ A loop of a few rounds between two others, as over the rows, colours and pixels of an image.
variable width  40 width !
create image 3 40 * 50 * allot
: sample ( row colour x -- addr ) -rot swap 3 * + width @ * + image + ;
: brighten ( -- ) 50 0 do 3 0 do width @ 0 do k j i sample dup c@ j + 1+ swap c! loop loop loop ;
: main ( -- n ) image 6000 erase  30 0 do brighten loop  49 2 39 sample c@ ;
