\\ Compiling words that are made of others.

\ Starts the part that runs if IF was given zero.
: else ( -- ) postpone ahead swap postpone then ; immediate compile-only
\ Leaves the loop, to go on after REPEAT, if x is zero.
: while ( x -- ) postpone if swap ; immediate compile-only
\ Goes back to BEGIN, and ends the WHILE.
: repeat ( -- ) postpone again postpone then ; immediate compile-only

\ Starts a choice among the OF parts that follow.
: case ( x -- x ) postpone begin (open-case) 0 ; immediate compile-only
\ If x equals the selector, drops both and runs the part up to ENDOF.
: of ( selector x -- | selector )
  >r postpone over postpone = postpone if postpone drop r> 1+ ; immediate compile-only
\ Ends an OF part, and goes on after ENDCASE.
: endof ( -- ) >r postpone else r> ; immediate compile-only
\ Internal: resolves the jumps of a CASE's n parts.
: (close-case) ( orig1 ... orign n -- ) (forget-case) 0 ?do postpone then loop ;
\ Ends a CASE, dropping the selector if no OF matched.
: endcase ( selector -- ) postpone drop (close-case) ; immediate compile-only

\ Parses a name, and compiles code that pushes its word's token.
: ['] ( "name" -- xt ) ' postpone aliteral ; immediate compile-only
\ Parses a name, and compiles code that pushes its first character.
: [char] ( "name" -- char ) char postpone literal ; immediate compile-only
\ Parses a name, and compiles a call of its word even if that is immediate.
: [compile] ( "name" -- ) ' compile, ; immediate compile-only
\ Internal: runs a word now, or compiles it if compiling.
: run-or-compile ( ... xt -- ... ) state @ if compile, else execute then ;
\ Internal: runs a word that consults STATE, and makes it compile if a definition is open.
: as-compiling ( ... xt -- ... ) state @ dup >r in-colon-def? or state ! execute r> state ! ;
\ Parses up to a double quote, and gives a counted string.
: c" ( "text" -- counted ) (counted") ['] drop run-or-compile ; immediate
\ Parses up to a double quote, and prints the text.
: ." ( "text" -- ) postpone s" ['] type run-or-compile ; immediate
\ Prints the text up to the closing parenthesis at once.
: .( ( "text" -- ) ')' parse type ; immediate
