\\ gforth's words that parse, and that convert numbers.

\ The old name of PARSE-NAME.
' parse-name alias parse-word ( "name" -- addr u )
\ The old name of PARSE-NAME.
' parse-name alias name ( "name" -- addr u )
\ Parses up to a string, or to the end of the line if that is not there.
: string-parse ( addr u -- addr' u' )
  { d: end } source >in @ safe/string 2dup end search if nip - dup end nip + else 2drop dup then >in +! ;
\ Skips the rest of the line, which documents the word being defined.
: \g ( "text" -- ) postpone \ ; immediate
\ Skips the rest of the line, so that a script may start with one for the shell.
: #! ( "text" -- ) postpone \ ; immediate
\ Skips the rest of the source.
: \\\ ( -- ) begin refill 0= until source nip >in ! ; immediate
\ Gives the address of the input buffer.
: tib ( -- addr ) source drop ;
\ Internal: the cell that #TIB gives.
create tib-size ( -- addr ) 0 ,
\ Gives the address of a cell that holds the size of the input buffer.
: #tib ( -- addr ) source nip tib-size tuck ! ;
\ The variable that holds how many characters EXPECT read.
create span ( -- addr ) 0 ,
\ Reads a line from the console, and keeps its length in SPAN.
: expect ( addr room -- ) accept span ! ;

\ Internal: the cell that DPL gives.
create point-place ( -- addr ) 0 ,
\ Gives the address of a cell that holds how many digits followed the point of the latest number,
\ or -1 if it had none.
: dpl ( -- addr ) (dpl) point-place tuck ! ;
\ Converts a string to a double, which is zero if the string is no integer.
: s>number ( addr u -- d ) s>number? drop ;
\ Like S>NUMBER?, but refuses a minus sign.
: s>unumber? ( addr u -- ud flag ) 2dup '-' scan nip if 2drop 0 0 false else s>number? then ;
\ Converts a string: gives a cell and -1, or a double and a positive number, or else zero.
: snumber? ( addr u -- n -1 | d 0> | 0 )
  s>number? if (dpl) 0< if drop -1 else (dpl) 1+ then else 2drop 0 then ;
\ Like SNUMBER? for a counted string, which stays if it is no integer.
: number? ( counted -- n -1 | d 0> | counted 0 ) dup >r count snumber? dup 0= if r@ swap then rdrop ;
\ Converts a counted string to a double, or throws -13.
: number ( counted -- d ) count 2dup s>number? if 2nip else 2drop -13 throw-text then ;
\ Internal: gives the value of a digit or a letter in base 36, and -1 for any other byte.
: (digit-value) ( byte -- n ) dup '0' - 10 u< if '0' - else bl or 'a' - dup 10 + swap 25 u> or then ;
\ Gives the value of a digit in BASE, if the character is one.
: digit? ( char -- u true | false ) $ff and (digit-value) dup base @ u< if true else drop false then ;
\ Adds the digits that follow an address to a double, and gives the address of the first non-digit.
: convert ( ud addr -- ud' addr' ) char+ -1 >number drop ;
\ Runs a word with BASE set to u.
: base-execute ( ... xt u -- ... ) base !@ >r catch r> base ! throw ;

\ Prints an unsigned double and a space.
: ud. ( ud -- ) 0 ud.r space ;
\ Prints a number in decimal, and a space.
: dec. ( n -- ) ['] . 10 base-execute ;
\ Prints a number in decimal, at the right of a field.
: dec.r ( n width -- ) ['] .r 10 base-execute ;
\ Prints a dollar sign, an unsigned number in hexadecimal, and a space.
: hex. ( u -- ) '$' emit ['] u. 16 base-execute ;
\ Prints a dollar sign, an unsigned number in hexadecimal, and a space.
' hex. alias h. ( u -- )
\ Like .", with the escapes of S\".
: .\" ( "text" -- ) postpone s\" ['] type run-or-compile ; immediate
\ Prints a space for each character of a string, but a tab for a tab.
: typewhite ( addr u -- ) bounds ?do #tab bl i c@ #tab = select emit loop ;
\ Rings the terminal's bell.
: bell ( -- ) #bell emit ;
\ Moves the cursor n columns back.
: backspaces ( n -- ) 0 +do #bs emit loop ;

\ Gives the line being read, the name parsed last, the line's number and the source's name.
: input-error-data ( -- line u name u n source u ) source (latest-name) sourceline# sourcefilename ;
\ Prints a line, with marks around a part of it.
: .error-line ( line u part u -- )
  { line size part u } line part over - type ." >>>" part u type ." <<<" part u + line size + over - type ;
\ Internal: moves the cursor n places, with the terminal's command for forwards or for backwards.
: move-cursor ( n forwards backwards -- )
  third if third 0> select #esc emit '[' emit swap abs 0 dec.r emit else 2drop drop then ;
\ Moves the cursor right by x columns and down by y rows.
: at-deltaxy ( x y -- ) 'B' 'A' move-cursor 'C' 'D' move-cursor ;
