\\ ACCEPT for a dialect whose KEY is a vector.

\ Internal: the variable that is true if the last line ended in a carriage return.
variable after-return ( -- addr )
\ Internal: gives the first key of a line, passing over the line feed of the line before.
: first-key ( -- char ) key dup 10 = after-return @ and if drop key then ;
\ Internal: reads a line through KEY, with no echo. Backspace and delete take back a character.
: accept-keys ( addr room -- u )
  over + over first-key begin dup 13 <> over 10 <> and while
    dup 8 = over 127 = or if drop 1- third max else >r 2dup > if r@ over c! 1+ then rdrop then key
  repeat 13 = after-return ! nip swap - ;
