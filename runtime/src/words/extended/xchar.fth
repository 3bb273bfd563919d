\\ The Extended-Character word set. An xchar is a Unicode code point, stored as UTF-8.

\ The character that stands for one that cannot be read.
$fffd constant invalid-char ( -- xchar )
\ Internal: true if the byte goes on with a character, and so cannot start one.
: continuation? ( char -- flag ) $c0 and $80 = ;
\ Internal: gives the size of the character that starts with this byte.
: lead-size ( char -- u ) >r 1 r@ $bf > - r@ $df > - r> $ef > - ;
\ Gives how many bytes the character takes in memory.
: xc-size ( xchar -- u ) >r 1 r@ $7f u> - r@ $7ff u> - r> $ffff u> - ;
\ Gives how many bytes the first character of a string takes.
: x-size ( addr u -- u' ) if c@ lead-size else drop 0 then ;

\ Reads a character, and steps past it. Throws -77 if the bytes are not UTF-8.
: xc@+ ( addr -- next xchar )
  count dup $7f > if
    dup $c2 $f5 within 0= -77 and throw
    dup lead-size tuck $7f swap rshift and swap 1 do
      6 lshift swap count dup continuation? 0= -77 and throw $3f and rot or
    loop
  then ;
\ Reads a character.
: xc@ ( addr -- xchar ) xc@+ nip ;
\ Writes a character, and steps past it. Throws -77 if it is beyond Unicode.
: xc!+ ( xchar addr -- next )
  over $10ffff u> -77 and throw over xc-size { xchar addr size }
  size 1 > if
    1 size 1- do xchar $3f and $80 or addr i + c! xchar 6 rshift to xchar -1 +loop
    $ff00 size rshift xchar or to xchar
  then xchar addr c! addr size + ;
\ Writes a character if the buffer has room for it, and gives the rest of the buffer.
: xc!+? ( xchar addr u -- addr' u' flag )
  third xc-size 2dup u< if drop rot drop false else - >r xc!+ r> true then ;
\ Lays a character in the dictionary.
: xc, ( xchar -- ) here over xc-size allot xc!+ drop ;

\ Steps past a character.
: xchar+ ( addr -- next ) dup c@ lead-size + ;
\ Steps back to the start of the character before.
: xchar- ( addr -- previous ) begin 1- dup c@ continuation? 0= until ;
\ Drops the first character of a string.
: +x/string ( addr u -- addr' u' ) 2dup x-size safe/string ;
\ Drops the last character of a string.
: x\string- ( addr u -- addr u' ) begin dup while 1- 2dup + c@ continuation? 0= until then ;
\ Drops the last character of a string if it is not whole.
: -trailing-garbage ( addr u -- addr u' )
  dup if 2dup x\string- 2dup + c@ lead-size over + fourth = if 2drop else 2nip then then ;
\ Gives how many columns of a terminal the string takes.
: x-width ( addr u -- n ) -trailing-garbage 0 -rot bounds u+do i xc@+ xc-width swap i - >r + r> +loop ;

\ Internal: room for one character.
create xchar-buffer ( -- addr ) 4 allot
\ Internal: gives the bytes of a character, which last until the next call.
: xchar>string ( xchar -- addr u ) xchar-buffer tuck xc!+ over - ;
\ Prints a character.
: xemit ( xchar -- ) xchar>string type ;
\ Puts a character at the front of the picture.
: xhold ( xchar -- ) xchar>string holds ;
\ Internal: reads the rest of the character that starts with this byte from the console.
: finish-xchar ( char -- xchar )
  dup xchar-buffer c! lead-size 1 ?do key xchar-buffer i + c! loop xchar-buffer xc@ ;
\ Waits for a character from the console.
: xkey ( -- xchar ) key finish-xchar ;
\ True if a character has begun to arrive from the console.
' key? alias xkey? ( -- flag )
\ Gives the character of a keyboard event, if it has one.
: ekey>xchar ( x -- xchar true | x false ) ekey>char dup if swap finish-xchar swap then ;
