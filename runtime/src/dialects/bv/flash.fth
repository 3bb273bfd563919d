\\ Flash, through IAP.

\ Gives the number of 512-byte chunks that u bytes take.
: chunks ( u -- n ) 511 + 9 rshift ;
\ Rounds up to a multiple of 512.
: wsize ( u -- u' ) 511 + -512 and ;
\ Gives the start of free flash.
: newstart ( -- addr ) 9 sys@ ;
\ Another name of NEWSTART.
' newstart alias newfstart ( -- addr )
\ Gives the sector in which free flash starts.
: ?sector ( -- n ) newstart sector ;
\ Writes 512 bytes from RAM to free flash, and moves NEWSTART on. True if that was done.
: write512 ( addr -- flag ) 1 fwrite ;
\ Puts the code of an IAP command in the first cell of PAD.
: cmd! ( code -- ) pad ! ;
\ Gives the status that PAD IAP has left in the first cell of PAD.
: cmd@ ( -- status ) pad @ ;
