\\ Search-Order words that are plain Forth, and gforth's vocabularies.

\ Looks a name up in one word list: gives its token and 1 if immediate or -1 if not, or else 0.
: search-wordlist ( addr u wid -- 0 | xt n ) (search-wordlist) dup 0= if nip then ;
\ Takes the first word list off the search order.
: previous ( -- ) order> drop ;
\ Doubles the first word list of the search order.
: also ( -- ) order> dup >order >order ;
\ Sets the minimum search order.
: only ( -- ) -1 set-order ;
\ Makes new words go into the first word list of the search order.
: definitions ( -- ) order> dup >order set-current ;
\ Internal: replaces the first word list of the search order.
: search-first ( wid -- ) >r get-order dup if nip else 1+ then r> swap set-order ;
\ Replaces the first word list of the search order with that of the built-in words.
: forth ( -- ) forth-wordlist search-first ;
\ Replaces the first word list of the search order with that of the minimum order.
: root ( -- ) root-wordlist search-first ;
\ Parses a name, and defines a word that replaces the first list of the search order with its own.
: vocabulary ( "name" -- ) create (named-wordlist) , does> @ search-first ;
\ Removes all but the first word list from the search order.
: seal ( -- ) order> 1 set-order ;
\ Prints the search order, first list first, and then the list that new words go into.
: order ( -- ) get-order 0 ?do .voc loop 4 spaces get-current .voc ;
\ Internal: the cells of CONTEXT and CURRENT.
create order-cells ( -- addr ) 0 , 0 ,
\ The variable that holds the first word list of the search order.
: context ( -- addr ) order-cells (mirror-order) ;
\ The variable that holds the word list that new words go into.
: current ( -- addr ) context cell+ ;
