\\ gforth's console, which a program can redirect. Built-in words print through these too.

\ The file that EMIT and TYPE write to.
stdout value outfile-id ( -- file )
\ The file that KEY reads.
stdin value infile-id ( -- file )
\ The variable that counts the characters printed since the last CR.
create out ( -- addr ) 0 ,
\ The first action of EMIT.
: (emit) ( char -- ) 1 out +! outfile-id [ stdout ] literal = if std:emit else outfile-id emit-file throw then ;
\ The first action of TYPE.
: (type) ( addr u -- ) dup out +! outfile-id [ stdout ] literal = if std:type else outfile-id write-file throw then ;
\ The first action of CR, which prints through TYPE.
: (cr) ( -- ) newline type 0 out ! ;
\ The first action of KEY.
: (key) ( -- char ) infile-id stdin = if std:key else infile-id key-file then ;
\ Prints a character. IS can give it another action.
' (emit) (defer) emit ( char -- )
\ Prints a string. IS can give it another action.
' (type) (defer) type ( addr u -- )
\ Starts a new line. IS can give it another action.
' (cr) (defer) cr ( -- )
\ Waits for a character from the console. IS can give it another action.
' (key) (defer) key ( -- char )
\ Prints n spaces through TYPE, or none if n is negative.
: spaces ( n -- ) begin dup 0> while s"                 " 2 pick min tuck type - repeat drop ;

\ Internal: runs a word with these actions for EMIT and TYPE.
: output-execute ( ... xt emit type -- ... )
  ['] type >body !@ swap ['] emit >body !@ out @ { old-type old-emit column }
  catch old-type is type old-emit is emit column out ! throw ;
\ Runs a word with its output going to a file.
: outfile-execute ( ... xt file -- ... )
  outfile-id >r to outfile-id ['] (emit) ['] (type) ['] output-execute catch r> to outfile-id throw ;
\ Runs a word with KEY reading a file.
: infile-execute ( ... xt file -- ... ) infile-id >r to infile-id catch r> to infile-id throw ;
\ Internal: the cell of the string that output is being added to.
0 value capture ( -- holder )
\ Runs a word, and adds its output to the string in a cell.
: $exec ( ... xt holder -- ... )
  capture >r to capture
  [: capture c$+! ;] [: capture $+! ;] ['] output-execute catch r> to capture throw ;
\ Runs a word, and gives its output in a new block of the heap.
: >string-execute ( ... xt -- ... addr u )
  { | w^ text } text ['] $exec catch ?dup if text $free throw then text $@ save-mem text $free ;
\ Internal: the index of the latest string of $TMP, and the cells of the latest 32.
create temporary-strings ( -- addr ) here 33 cells dup allot erase
\ Runs a word, and gives its output, which lasts for 31 more calls.
: $tmp ( ... xt -- ... addr u )
  1 temporary-strings +!@ 31 and 1+ temporary-strings swap th { text } text $free text $exec text $@ ;
