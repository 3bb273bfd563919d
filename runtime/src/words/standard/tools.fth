\\ Programming-Tools words that are plain Forth.

\ Prints the depth of the stack, and its items with the top last.
: .s ( -- ) '<' emit depth 0 .r ." > " depth 0 ?do depth i - 1- pick . loop ;
\ Prints the cell at an address.
: ? ( addr -- ) @ . ;

\ Ends an [IF] or an [ELSE].
: [then] ( -- ) ; immediate
\ The same as [THEN].
: [endif] ( -- ) ; immediate
\ Parses a name. True if no word has that name.
: [undefined] ( "name" -- flag ) postpone [defined] 0= ; immediate
\ The same as [DEFINED] name [IF].
: [ifdef] ( "name" -- ) postpone [defined] postpone [if] ; immediate
\ The same as [UNDEFINED] name [IF].
: [ifundef] ( "name" -- ) postpone [undefined] postpone [if] ; immediate

\ Copies item u of the control-flow stack to its top.
: cs-pick ( u -- ) pick ;
\ Moves item u of the control-flow stack to its top.
: cs-roll ( u -- ) roll ;

\ Moves n items and their count to the return stack.
: n>r ( x1 ... xn n -- ) ( R: -- x1 ... xn n )
  r> over 0 ?do rot 2r> rot >r 2>r loop swap >r >r ; compile-only
\ Takes back what N>R moved.
: nr> ( -- x1 ... xn n ) ( R: x1 ... xn n -- )
  r> r> dup 0 ?do 2r> r> -rot 2>r -rot loop swap >r ; compile-only

\ Gives an error, since there is no assembler.
: ;code ( -- ) code ; immediate
\ Replaces the first list of the search order with one that is empty until a program fills it.
: assembler ( -- ) assembler-wordlist search-first ;
\ Replaces the first list of the search order with one that is empty until a program fills it.
: editor ( -- ) editor-wordlist search-first ;
