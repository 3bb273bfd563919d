\\ Block words that are plain Forth.

\ Gives the address of a buffer for block u. It is the same as BLOCK.
' block alias buffer ( u -- addr )
\ Saves the changed blocks, and empties the buffers.
: flush ( -- ) save-buffers empty-buffers ;
\ Parses a file name, and keeps blocks in that file.
: use ( "name" -- ) parse-name open-blocks ;

\ Internal: the cell of BLK.
variable blk-cell ( -- addr )
\ The variable that holds the number of the block being interpreted, or 0.
: blk ( -- addr ) (blk) blk-cell ! blk-cell ;
\ Interprets the blocks from first to last.
: thru ( ... first last -- ... ) 1+ over max swap ?do i load loop ;
\ Interprets the block n after the one being interpreted.
: +load ( ... n -- ... ) (blk) + load ;
\ Interprets a range of blocks, counted from the one being interpreted.
: +thru ( ... first last -- ... ) swap (blk) + swap (blk) + thru ;
\ Goes on interpreting at the start of the next block.
: --> ( -- ) (blk) 0= if s" no block is being loaded" -35 throw-text then refill drop ; immediate

\ The characters in a line of a block.
64 constant c/l ( -- u )
\ The lines in a block.
16 constant l/s ( -- u )
\ The characters in a block.
1024 constant chars/block ( -- u )
\ The variable that holds the number of the block that was listed last.
variable scr ( -- addr )
\ Prints block u as 16 numbered lines.
: list ( u -- )
  dup block swap dup scr ! cr ." Block " .decimal cr
  l/s 0 do i 10 < if space then i .decimal space dup i c/l * + c/l -trailing type cr loop drop ;
