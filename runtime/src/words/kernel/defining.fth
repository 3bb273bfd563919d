\\ Defining words that are made of others.

\ Parses a name, and defines a word that pushes the address of a cell. The cell starts at zero.
: variable ( "name" -- ) create 0 , ;
\ Parses a name, and defines a word that pushes the address of u bytes.
: buffer: ( u "name" -- ) create allot ;
\ Parses a name, and defines a word that forgets itself and every later word.
: marker ( "name" -- ) (create-marker) does> (run-marker) ;

\ Internal: the action of a deferred word that has been given none.
: no-action ( -- ) -257 throw ;
\ Parses a name, and defines a word that runs whichever token IS gives it.
: defer ( "name" -- ) ['] no-action (defer) ;
\ Gives the action of a deferred word.
: defer@ ( deferred -- xt ) >body @ ;
\ Sets the action of a deferred word.
: defer! ( xt deferred -- ) >body ! ;

\ Internal: stores into a word's body, or compiles that.
: at-body ( ... xt store -- ... ) swap >body state @ if postpone aliteral compile, else swap execute then ;
\ Internal: gives the token that stores into a value.
: value-place ( xt -- xt store )
  dup (settable) dup @ ['] f@ = if ['] f! exit then
  dup @ ['] 2@ = if ['] 2! else ['] ! then ;
\ Internal: true if the next name is a local's, into which a store is then compiled.
: to-local? ( "name" -- flag ) >in @ parse-name (to-local) dup if nip else swap >in ! then ;
\ Parses the name of a value or a local, and stores into it.
: to ( x "name" -- ) to-local? 0= if ' value-place at-body then ; immediate
\ Parses the name of a deferred word, and sets its action.
: is ( xt "name" -- ) postpone to ; immediate
\ Parses the name of a deferred word, and gives its action.
: action-of ( "name" -- xt )
  >in @ parse-name (local-value) if drop else >in ! ' ['] @ at-body then ; immediate
