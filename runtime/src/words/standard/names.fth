\\ Words for name tokens that are plain Forth.

\ Gives the token that interpreting a word runs, or 0 if it cannot be interpreted.
: name>interpret ( nt -- xt | 0 ) dup name>int swap compile-only? 0= and ;
\ Gives a word's token, and the token that compiles the word when given that.
: name>compile ( nt -- xt xt' )
  dup name>int swap immediate? if ['] execute else ['] compile, then ;
\ The same as NAME>COMPILE.
' name>compile alias name>comp ( nt -- xt xt' )
\ The same as LATESTXT.
' latestxt alias lastxt ( -- xt )
\ Prints a word's name and a space.
: id. ( nt -- ) name>string type space ;
\ The same as ID. .
' id. alias .name ( nt -- )
\ The same as ID. .
' id. alias .id ( nt -- )
\ Runs xt ( nt -- flag ) on each word of a list, newest first, until it gives false.
: traverse-wordlist ( ... xt wid -- ... )
  (first-place) begin (next-name) dup while
    swap >r swap >r swap >r  r@ execute 0= if rdrop 2rdrop exit then  r> r> r>
  repeat 2drop 2drop ;
