\\ The memory map and the system variables.

\ Internal: gives the address of the system variable with a number that the guide lists.
: sys-address ( n -- addr )
  dup 28 u< 0= if s" the system variables are 0 to 27" -24 throw-text then (system-variable) ;
\ Reads the system variable with this number.
: sys@ ( n -- x ) sys-address @ ;
\ Writes the system variable with this number.
: sys! ( x n -- ) sys-address ! ;
\ The variable that holds the newest word's code field address, or with --firmware field its link
\ field address.
19 (system-variable) constant latest ( -- addr )
\ The variable that holds how many bytes the variables take.
24 (system-variable) constant vp ( -- addr )
\ The address that variables grow down from.
(leave-stack) drop constant v0 ( -- addr )
\ The address that the return stack grows down from.
: r0 ( -- addr ) 6 sys@ ;
\ A buffer of #TIB bytes that a running word may use.
(tib) drop constant tib ( -- addr )
\ The size of TIB.
(tib) nip constant #tib ( -- u )
\ Gives the end of the RAM that words may take, which falls as variables are defined.
: ramtop ( -- addr ) v0 vp @ - ;
\ Gives the bytes of RAM for words, used or not.
: ramsize ( -- u ) ramtop 25 sys@ - ;
\ Gives the bytes of RAM that words take.
: psize ( -- u ) here 25 sys@ - ;
\ Gives the bytes of RAM that are free for words and variables.
: freeram ( -- u ) unused ;
\ The last word of the core, and of each SAVE. Its cells hold the number of such words, VP, the
\ start of free flash and the start word.
create lastw ( -- addr ) 1 , 0 , (core-end) , 0 ,
