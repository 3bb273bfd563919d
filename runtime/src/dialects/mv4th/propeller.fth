\\ MV4th's console, blocks, cogs and locks, and SYSTEM, which reaches them all by number.

\ Sends a character to the console. It is the first action of EMIT.
: (com1out) ( char -- ) std:emit ;
\ True if the console can take a character, which it always can. It is the first action of EMIT?.
: (com1out?) ( -- flag ) std:emit? ;
\ Waits for a character from the console. It is the first action of KEY.
: (com1in) ( -- char ) std:key ;
\ True if the console has a character waiting. It is the first action of KEY?.
: (com1in?) ( -- flag ) std:key? ;
\ Discards the console's waiting characters. True if there were any. It is the first action of EMPTY-KEYS.
: (com1flush) ( -- flag ) (com1in?) begin (com1in?) while (com1in) drop repeat ;
\ Prints a character. It is deferred, and all the words that print go through it.
' (com1out) (defer) emit ( char -- )
\ True if EMIT would not wait. It is deferred.
' (com1out?) (defer) emit? ( -- flag )
\ Waits for a character. It is deferred.
' (com1in) (defer) key ( -- char )
\ True if KEY would not wait. It is deferred.
' (com1in?) (defer) key? ( -- flag )
\ Discards the characters that are waiting. True if there were any. It is deferred.
' (com1flush) (defer) empty-keys ( -- flag )
\ Sends a string through EMIT.
: type ( addr u -- )
  action-of emit ['] (com1out) = if type else 0 max bounds std:?do i c@ emit std:loop then ;
\ Reads a line through KEY, and keeps as much of it as there is room for.
: accept ( addr room -- u ) action-of key ['] (com1in) = if accept else accept-keys then ;
\ Prints so many lines of eight bytes each, in the current BASE.
: dump ( addr lines -- )
  0 max 0 std:?do cr dup 10 u.r ':' emit 8 0 std:do count 4 u.r std:loop std:loop drop ;

\ Internal: the variable that holds the number of the block in the block buffer.
variable buffered ( -- addr )
\ Internal: the variable that counts the blocks written.
variable block-writes ( -- addr )
\ Gives the number of blocks that the block file can hold.
65536 constant blk-cnt ( -- u )
\ Gives the number of blocks written since the system started.
: blk-wrt-cnt ( -- u ) block-writes @ ;
\ Writes the block buffer to the block file, if it has changed.
: save-buffers ( -- ) buffered @ updated? save-buffers if 1 block-writes +! then ;
\ Saves the block buffer, and empties it.
: flush ( -- ) save-buffers empty-buffers ;
\ Gives the address of the block buffer, once it holds block u. A changed block is saved first.
: block ( u -- addr ) dup buffered @ <> if save-buffers then dup block swap buffered ! ;
\ Gives the address of a buffer for block u. It is the same as BLOCK.
' block alias buffer ( u -- addr )
\ Reads block u into the block buffer, even if it is there already.
: block-read ( u -- ) dup buffered @ <> if save-buffers then empty-buffers block drop ;
\ Internal: writes 1024 bytes to block u.
: write-to-block ( u addr -- ) swap std:block 1024 move update std:save-buffers 1 block-writes +! ;
\ Internal: a copy of the block buffer, which is dropped so that its own block is not written too.
create outgoing ( -- addr ) 1024 allot
\ Writes the block buffer to block u, whose buffer it then is.
: block-write ( u -- )
  dup std:block drop buffered @ std:block outgoing 1024 move
  empty-buffers dup outgoing write-to-block buffered ! ;
\ Internal: reads block u into 1024 bytes.
: read-from-block ( u addr -- ) swap std:block swap 1024 move ;
\ Internal: runs a transfer beside the block buffer. True if it worked.
: transfer ( u addr xt -- flag )
  ['] save-buffers catch if 2drop drop false exit then
  catch if 2drop false else true then
  buffered @ ['] std:block catch 2drop ;

\ Internal: the cog's memory.
create cog-memory ( -- addr ) 512 cells allot
\ Internal: gives the address of a long of the cog's memory.
: cog-long ( n -- addr )
  dup 512 u< 0= if s" a cog's longs are numbered 0 to 511" -24 throw-text then cells cog-memory + ;
\ Reads a long of the cog's memory, as an unsigned double.
: cogd@ ( n -- ud ) cog-long @ 0 ;
\ Writes the low 32 bits of a double to a long of the cog's memory.
: cogd! ( ud n -- ) cog-long nip ! ;
\ Internal: checks that an address is a long's.
: long ( addr -- addr ) dup 3 and 0<> -23 and throw ;
\ Reads 32 bits from an aligned address, as a signed double.
: q@ ( addr -- d ) long @ s>d ;
\ Writes the low 32 bits of a double to an aligned address.
: q! ( addr d -- ) drop swap long ! ;
\ Would start machine code in a free cog. No cog is free, so it gives -1.
: cog-new ( code parameter -- cog ) 2drop -1 ;
\ Would start machine code in a cog. It throws -21, since Propeller machine code does not run.
: cog-init ( code parameter cog -- )
  2drop drop s" hotforth cannot run Propeller machine code" -21 throw-text ;
\ Stops a cog that the program has started. None can be, so it only checks the number; -1 passes.
: cog-stop ( cog -- ) -1 8 within 0= if s" the cogs are numbered 0 to 7" -24 throw-text then ;
\ Another name of COG-STOP.
' cog-stop alias cog_stop ( cog -- )

\ Internal: the variable that has a bit for each lock that LOCK-NEW has given out.
variable locks-taken ( -- addr )
\ Internal: the variable that has a bit for each lock that is set.
variable locks-set ( -- addr )
\ Internal: gives a lock's bit.
: lock-bit ( lock -- mask )
  dup 8 u< 0= if s" the locks are numbered 0 to 7" -24 throw-text then 1 swap lshift ;
\ Gives out one of the eight locks, or -1 if none is free.
: lock-new ( -- lock ) locks-taken @ invert ctz dup 8 < if dup lock-bit locks-taken +! else drop -1 then ;
\ Gives a lock back.
: lock-ret ( lock -- ) lock-bit invert locks-taken @ and locks-taken ! ;
\ Sets a lock. True if it was set already.
: lock-set ( lock -- flag ) lock-bit locks-set @ 2dup or locks-set ! and 0<> ;
\ Clears a lock. True if it was set.
: lock-clr ( lock -- flag ) lock-bit locks-set @ over invert over and locks-set ! and 0<> ;

\ Runs a support function: 1 to 3 for the console, 4 to 8 for blocks, 9 to 11 for cogs, 12 and 13
\ for locks, and 31 to restart.
: system ( ... u -- ... )
  case
    1 of (com1out) endof  2 of (com1in) endof  3 of (com1in?) endof
    4 of ['] read-from-block transfer endof
    5 of ['] write-to-block transfer endof  6 of blk-cnt endof
    7 of ['] write-to-block transfer endof  8 of blk-cnt endof
    9 of cog-new endof  10 of cog-init endof  11 of cog-stop endof
    12 of lock-new endof  13 of lock-ret endof  31 of cold endof
    s" SYSTEM has the functions 1 to 13 and 31" -24 throw-text
  endcase ;

\ Internal: what the console prints after each line.
: (prompt) ( -- ) state @ 0= if ."  ok" then cr ;
\ Internal: puts the dialect's state back after a reset.
: (start) ( -- )
  ['] (com1out) is emit ['] (com1out?) is emit? ['] (com1in) is key ['] (com1in?) is key?
  ['] (com1flush) is empty-keys
  cog-memory 512 cells erase user-area 1024 erase
  0 locks-taken ! 0 locks-set ! 0 block-writes ! 0 leave-stack ! ;
