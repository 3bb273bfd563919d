\\ What MPE's minimal kernel adds to the standard words, or defines otherwise.

\ True if n lies from low to high, both included, signed.
: within? ( n low high -- flag ) >r over <= swap r> <= and ;
\ Divides an unsigned double by a cell, giving a double quotient.
' ud/mod alias mu/mod ( ud u -- remainder ud' )
\ Divides a double by a cell, rounding towards zero.
: m/ ( d n -- quotient ) sm/rem nip ;
\ True if two ranges of u bytes hold the same.
: s= ( addr1 addr2 u -- flag ) tuck compare 0= ;

\ Gives the counted string that follows the call of the word that uses this, and makes that word
\ return to the first cell after the string.
: (") ( -- counted ) r> r> dup count + aligned >r swap >r ;
\ Gives the counted string that follows in the thread, and steps over it.
: (c") ( -- counted ) (") ;
\ Gives the text of the counted string that follows in the thread, and steps over it.
: (s") ( -- addr u ) (") count ;
\ Prints the counted string that follows in the thread, and steps over it.
: (.") ( -- ) (") count type ;

\ Internal: the user area's bytes that are the program's. The system's variables follow them.
1024 constant /user ( -- u )
\ Internal: the user area.
create user-area ( -- addr ) here /user dup allot erase 2 cells allot
\ Parses a name, and defines a word that pushes the address n bytes into the user area.
: user ( n "name" -- )
  dup /user u< 0= if s" the user area has 1024 bytes" -24 throw-text then user-area + constant ;
\ The user variable that holds what SP@ gives when the stack is empty.
user-area /user + sp0 @ over ! constant s0 ( -- addr )
\ The user variable that holds what RP@ gives when the return stack is empty.
s0 cell+ rp0 @ over ! constant r0 ( -- addr )
\ Parses the name of a user variable, and gives its offset in the user area.
: u# ( "name" -- u )
  ' dup @ ['] s0 @ = swap >body @ user-area r0 1+ 2>r dup 2r> within rot and
  0= if s" this is not a user variable" -32 throw-text then
  user-area - state @ if postpone literal then ; immediate

\ Does nothing. It is the action of a deferred word that has been given none.
: crash ( -- ) ;
\ Parses a name, and defines a word that runs CRASH until IS gives it another token.
: defer ( "name" -- ) ['] crash (defer) ;

\ Prints the low 4 bits as a hexadecimal digit.
: .nibble ( x -- ) 15 and dup 9 > 7 and + '0' + emit ;
\ Prints the low 8 bits as two hexadecimal digits.
: .byte ( x -- ) dup 4 rshift .nibble .nibble ;
\ Prints the low 16 bits as four hexadecimal digits.
: .word ( x -- ) dup 8 rshift .byte .byte ;
\ Prints a cell as eight hexadecimal digits.
: .dword ( x -- ) dup 16 rshift .word .word ;
\ Prints a cell as eight hexadecimal digits, as .DWORD does.
' .dword alias .lword ( x -- )

\ Internal: what the console prints after each line: ok, and the depth unless it is zero.
: (prompt) ( -- ) state @ 0= if ."  ok" depth if ." -" depth 0 .r then then cr ;
