\\ gforth's words that compile and define.

\ Starts a nameless word, even within a definition. It cannot see that definition's locals.
: [: ( -- ) in-colon-def? if (quotation) else :noname then ; immediate
\ Ends what [: started, and gives its token.
: ;] ( -- xt )
  (end-quotation) ?exit
  latest if s" no quotation is open" -22 throw-text then postpone ; ; immediate compile-only
\ Starts compiling, and compiles code that pushes x.
: ]l ( x -- ) ] postpone literal ;
\ Compiles code that pushes x.
: lit, ( x -- ) postpone literal ;
\ Compiles code that pushes a pair.
: 2lit, ( a b -- ) postpone 2literal ;
\ Compiles code that pushes r.
: flit, ( F: r -- ) postpone fliteral ;
\ Compiles code that pushes a copy of a string.
: slit, ( addr u -- ) postpone sliteral ;
\ Parses a name, and gives what compiles its word: x, and a token to run on x.
: comp' ( "name" -- x xt ) (parse-word) name>compile ;
\ Parses a name, and compiles code that pushes what COMP' gives for it.
: [comp'] ( "name" -- x xt ) comp' swap ]] aliteral aliteral [[ ; immediate compile-only
\ Compiles what COMP' gave, as POSTPONE would.
: postpone, ( x xt -- ) dup ['] execute = if drop else swap postpone aliteral then compile, ;
\ Makes it an error to interpret the latest word.
' compile-only alias restrict ( -- )

\ Does nothing.
: noop ( -- ) ;
\ Runs the token that lies at an address.
: perform ( ... addr -- ... ) @ execute ;
\ Gives the token of the word with this data address.
: body> ( addr -- xt ) cell - ;
\ Makes the latest word push its body's address and run the token.
' (does) alias set-does> ( xt -- )

\ Parses a name, and defines a word that runs one token when interpreted and another when compiled.
: interpret/compile: ( interpret compile "name" -- )
  create immediate , , does> state @ 0= if cell+ then perform ;
\ Internal: defines a word that pushes so many cells and floats, and then runs the token.
: (const-does) ( x1 ... xn n floats xt "name" -- ) ( F: r1 ... -- )
  { n floats xt } :
  n 0 ?do n i - 1- roll lit, loop
  floats 0 ?do floats i - 1- fpick flit, loop  floats 0 ?do fdrop loop
  xt compile, postpone ; ;
\ Like CREATE and DOES>, but the new word pushes constants: n cells and so many floats.
: const-does> ( x1 ... xn n floats "name" -- ) ( F: r1 ... -- )
  here postpone does> ['] (const-does) swap 2 cells + ! ; immediate compile-only

\ Internal: adds to a double in memory.
: d+! ( d addr -- ) dup >r 2@ d+ r> 2! ;
\ Internal: gives the token that adds to what this token stores.
: adder ( store -- add )
  case ['] f! of ['] f+! endof ['] 2! of ['] d+! endof ['] +! swap endcase ;
\ Parses the name of a value or a local, and adds to it.
: +to ( x "name" -- )
  >in @ parse-name (+to-local) if drop else >in ! ' value-place adder at-body then ; immediate
\ Parses the name of a value or of a WA: local, and gives the address of its data.
: addr ( "name" -- addr )
  >in @ parse-name (local-address) if drop exit then
  >in ! ' value-place drop >body state @ if postpone aliteral then ; immediate
\ Parses the name of a deferred word, and compiles a call of its present action.
: defers ( "name" -- ) ' defer@ compile, ; immediate compile-only
\ Parses the name of a deferred word, and gives its action.
: what's ( "name" -- xt ) postpone action-of ; immediate
\ Parses the name of a deferred word, and sets its action at once.
: <is> ( xt "name" -- ) ' defer! ;
\ Parses the name of a deferred word, and compiles code that sets its action.
: [is] ( xt "name" -- ) postpone is ; immediate compile-only
\ Parses a name, and defines a variable for an address.
' variable alias avariable ( "name" -- )
\ Parses a name, and defines a constant for an address.
' constant alias aconstant ( addr "name" -- )
\ Parses a name, and defines a value for an address.
' value alias avalue ( addr "name" -- )
\ Parses a name, and defines a variable. There is one task, so all are its own.
' variable alias user ( "name" -- )
\ A variable that programs clear to silence warnings of redefinition. hotforth gives none.
create warnings ( -- addr ) true ,

\ Parses the name of a deferred word, and starts to compile its new action.
: :is ( "name" -- ) ' :noname swap defer! ;
\ Internal: the action of a word that FORWARD has only announced. Its body holds the real word's
\ token, once that is known, and its own word list and name.
: run-forward ( ... body -- ... )
  { body } body @ 0= if
    body 2 th count 2dup body cell+ @ search-wordlist 0= if body body> then
    dup >body body = if drop -13 throw-text then body ! 2drop
  then body perform ;
\ Parses a name, and defines a word that runs the later word of that name.
: forward ( "name" -- ) parse-name 2dup nextname create 0 , get-current , s, ['] run-forward (does) ;

\ Gives the name token of the word with this token, and whether it has one.
: look ( xt -- nt flag ) >name dup 0<> ;
\ Gives the name token of the word with this token, or 0.
' >name alias xt>name ( xt -- nt )
\ The old name of XT>NAME.
' >name alias >head ( xt -- nt )
\ Parses a name, and gives true if a word has it.
: defined ( "name" -- flag ) postpone [defined] ; immediate
\ Makes a word list in which letter case matters.
' table alias cs-wordlist ( -- wid )
\ The old name of WORDS.
' words alias vlist ( -- )
