\\ Zero-terminated strings, parsing, and looking words up.

\ Gives the length of a zero-terminated string.
: length ( string -- u ) dup begin dup c@ while 1+ repeat swap - ;
\ Prints a zero-terminated string.
: stype ( string -- ) dup length type ;
\ True if the zero-terminated string b starts with all of the string a.
: s= ( a b -- flag )
  begin over c@ while
    over c@ over c@ <> if 2drop false exit then
    1+ swap 1+ swap
  repeat 2drop true ;
\ Converts a zero-terminated string to upper case, in place.
: toupper ( string -- string )
  dup begin dup c@ while
    dup c@ 'a' '{' within if dup c@ bl - over c! then 1+
  repeat drop ;
\ Converts a zero-terminated string to a counted one, in place.
: >count ( string -- )
  dup length dup 255 u> -18 and throw >r dup dup 1+ r@ move r> swap c! ;
\ Parses up to a double quote. Lays the text and at least one zero, up to a cell boundary.
: ," ( "text" -- ) '"' parse here swap dup allot move 0 c, align ;
\ Parses up to a double quote, and gives a zero-terminated string.
: z" ( "text" -- string ) postpone s" ['] drop run-or-compile ; immediate
\ Reads a line from the console, and keeps what there is room for. A zero follows if that fits too.
: accept ( addr room -- u ) 2dup accept tuck > if 2dup + 0 swap c! then nip ;

\ Skips the rest of the line.
: // ( -- ) postpone \ ; immediate
\ Moves >IN past blanks. This is a guess at what the board does.
: skipblanks ( -- )
  begin >in @ source nip u< while source drop >in @ + c@ bl <= while 1 >in +! repeat then ;
\ Skips delimiters and parses up to the next. Gives a counted string, or with --firmware field a
\ zero-terminated one.
: word ( char "text" -- string ) field-firmware? if (zero-word) else word then ;
\ Looks up a string such as WORD gives. Gives a token and 1 if it is immediate or -1 if not, or
\ else the string and 0.
: find ( string -- xt n | string 0 )
  dup field-firmware? if dup length else count then (find) dup if rot drop else nip then ;
\ Parses a name, and gives its word's token, or 0 if there is none. This is a guess at what the
\ board does.
: ?' ( "name" -- xt | 0 ) parse-name (find) drop ;
\ Parses a name, and compiles code that pushes its word's token.
: ['] ( "name" -- xt ) ' postpone aliteral ; immediate compile-only
\ Gives the 32-bit hash of a zero-terminated name, whatever its letter case.
: rshash ( string -- hash ) dup length (rs-hash) ;
\ Gives the hash in a word's head, in the upper half of the cell.
: whash ( link-field -- hash ) cell+ @ $FFFF0000 and ;
\ Gives the token of EXIT, which ends every colon definition.
' exit constant exitaddress ( -- xt )
\ Parses a name, and shows the definition of its word.
: decompile ( "name" -- ) (see-token) execute ;
