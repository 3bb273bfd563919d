\\ Facility words that are plain Forth: structures, and an ANSI terminal.

\ Parses a name, and defines a word that adds the offset to an address. Gives the next offset.
: +field ( offset size "name" -- offset' )
  over + >r >r : r> postpone literal postpone + postpone ; r> ;
\ Defines a field of one aligned cell.
: field: ( offset "name" -- offset' ) aligned 1 cells +field ;
\ Defines a field of two aligned cells.
: 2field: ( offset "name" -- offset' ) aligned 2 cells +field ;
\ Defines a field of one character.
: cfield: ( offset "name" -- offset' ) 1 +field ;
\ Parses a name, and defines a word that gives the size of the fields up to END-STRUCTURE.
: begin-structure ( "name" -- addr 0 ) 0 constant here 1 cells - 0 ;
\ Ends a structure.
: end-structure ( addr size -- ) swap ! ;

\ Internal: prints a number in decimal.
: .decimal ( u -- ) base @ swap decimal 0 u.r base ! ;
\ Moves the cursor. The top left corner is 0 0.
: at-xy ( column row -- ) s\" \e[" type 1+ .decimal ';' emit 1+ .decimal 'H' emit ;
\ Clears the screen, and moves the cursor to its top left corner.
: page ( -- ) s\" \e[2J" type 0 0 at-xy ;
\ True if EMIT would not wait, which it is taken never to do.
: emit? ( -- flag ) true ;

\\ The code of a special key has the top bit set, and holds the number that terminals send for it.

\ What EKEY>FKEY gives for the Home key.
$80000001 constant k-home ( -- u )
\ What EKEY>FKEY gives for the Insert key.
$80000002 constant k-insert ( -- u )
\ What EKEY>FKEY gives for the Delete key.
$80000003 constant k-delete ( -- u )
\ What EKEY>FKEY gives for the End key.
$80000004 constant k-end ( -- u )
\ What EKEY>FKEY gives for the Page Up key.
$80000005 constant k-prior ( -- u )
\ What EKEY>FKEY gives for the Page Down key.
$80000006 constant k-next ( -- u )
\ What EKEY>FKEY gives for the F1 key.
$8000000B constant k-f1 ( -- u )
\ What EKEY>FKEY gives for the F2 key.
$8000000C constant k-f2 ( -- u )
\ What EKEY>FKEY gives for the F3 key.
$8000000D constant k-f3 ( -- u )
\ What EKEY>FKEY gives for the F4 key.
$8000000E constant k-f4 ( -- u )
\ What EKEY>FKEY gives for the F5 key.
$8000000F constant k-f5 ( -- u )
\ What EKEY>FKEY gives for the F6 key.
$80000011 constant k-f6 ( -- u )
\ What EKEY>FKEY gives for the F7 key.
$80000012 constant k-f7 ( -- u )
\ What EKEY>FKEY gives for the F8 key.
$80000013 constant k-f8 ( -- u )
\ What EKEY>FKEY gives for the F9 key.
$80000014 constant k-f9 ( -- u )
\ What EKEY>FKEY gives for the F10 key.
$80000015 constant k-f10 ( -- u )
\ What EKEY>FKEY gives for the F11 key.
$80000017 constant k-f11 ( -- u )
\ What EKEY>FKEY gives for the F12 key.
$80000018 constant k-f12 ( -- u )
\ What EKEY>FKEY gives for the up arrow key.
$80000041 constant k-up ( -- u )
\ What EKEY>FKEY gives for the down arrow key.
$80000042 constant k-down ( -- u )
\ What EKEY>FKEY gives for the right arrow key.
$80000043 constant k-right ( -- u )
\ What EKEY>FKEY gives for the left arrow key.
$80000044 constant k-left ( -- u )
\ The bit of a special key's code that says Shift was held.
$01000000 constant k-shift-mask ( -- u )
\ The bit of a special key's code that says Alt was held.
$02000000 constant k-alt-mask ( -- u )
\ The bit of a special key's code that says Ctrl was held.
$04000000 constant k-ctrl-mask ( -- u )
\ gforth's older name of K-F1.
k-f1 constant k1 ( -- u )
\ gforth's older name of K-F2.
k-f2 constant k2 ( -- u )
\ gforth's older name of K-F3.
k-f3 constant k3 ( -- u )
\ gforth's older name of K-F4.
k-f4 constant k4 ( -- u )
\ gforth's older name of K-F5.
k-f5 constant k5 ( -- u )
\ gforth's older name of K-F6.
k-f6 constant k6 ( -- u )
\ gforth's older name of K-F7.
k-f7 constant k7 ( -- u )
\ gforth's older name of K-F8.
k-f8 constant k8 ( -- u )
\ gforth's older name of K-F9.
k-f9 constant k9 ( -- u )
\ gforth's older name of K-F10.
k-f10 constant k10 ( -- u )
\ gforth's older name of K-F11.
k-f11 constant k11 ( -- u )
\ gforth's older name of K-F12.
k-f12 constant k12 ( -- u )

\ Internal: reads a decimal number from the keyboard, and the character after it.
: key-number ( -- n char ) 0 begin key dup '0' - 10 u< while '0' - swap 10 * + repeat ;
\ Internal: gives the special key whose escape sequence has this number and last character.
: special-key ( n char -- u )
  dup '~' = if drop 255 and dup 7 = if drop 1 then dup 8 = if drop 4 then k-home 1- or exit then
  nip dup 'H' = if drop k-home exit then dup 'F' = if drop k-end exit then
  dup 'P' 'T' within if 'P' - k-f1 + else 'A' - k-up + then ;
\ Internal: a character that EKEY has read ahead, or -1.
create key-ahead ( -- addr ) -1 ,
\ Waits for a key, which may be a special one such as an arrow.
: ekey ( -- x )
  key-ahead @ dup 0< if drop key else -1 key-ahead ! then
  dup 27 <> if exit then key? 0= if exit then
  ['] key catch if exit then dup '[' <> over 'O' <> and if key-ahead ! exit then 2drop
  key-number dup ';' = if drop key-number swap 1- 7 and 24 lshift else 0 then >r special-key r> or ;
\ True if EKEY would not wait.
: ekey? ( -- flag ) key-ahead @ 0< if key? else true then ;
\ True if what EKEY gave is a character.
: ekey>char ( x -- x false | char true ) dup 256 u< ;
\ True if what EKEY gave is a special key, to compare with K-UP and its like.
: ekey>fkey ( x -- x false | u true ) dup 0< ;
