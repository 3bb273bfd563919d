\ Words that work out where to return to: past a string in their caller, and into the rest of it for each choice.
: (text) ( -- addr u ) r> count 2dup + aligned >r ;
: text" ( "text" -- ) postpone (text) '"' parse here over 1+ allot place align ; immediate
: enter ( addr -- ) >r ;
: choice ( -- n ) 1 r@ enter 2 r@ enter 3 r@ enter rdrop ;
: weigh ( n -- n' ) choice text" three" nip * + ;
: main ( -- n ) 0 20000 0 do weigh loop ;
