\\ File words that are plain Forth.

\ Marks an access method as binary, which changes nothing.
: bin ( fam -- fam' ) 1 or ;
\ Internal: reads into a block after the u bytes that it holds, doubling it until the file ends.
: read-rest ( addr u fid -- addr' u' ior )
  >r begin
    tuck 2* 4096 + resize ?dup if rdrop >r swap r> exit then swap
    2dup + over 4096 + r@ read-file ?dup if nip rdrop exit then
  dup while + repeat drop rdrop tuck resize >r swap r> ;
\ Reads the rest of a file into a block from ALLOCATE.
: slurp-fid ( fid -- addr u ) 0 0 rot read-rest dup if rot free drop then throw ;
\ Reads the file of that name into a block from ALLOCATE.
: slurp-file ( addr u -- addr' u' )
  r/o open-file throw dup >r ['] slurp-fid catch r> close-file swap throw throw ;
