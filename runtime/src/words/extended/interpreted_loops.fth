\\ Loops for the text interpreter, which read their source again for each round.

\ Internal: a stack of what each open loop needs: a place in the input, a limit and an index.
create open-loops ( -- stack ) 0 ,
\ Internal: the size of one loop on that stack. SAVE-INPUT gives five cells.
7 cells constant /open-loop ( -- bytes )
\ Internal: gives the address of the innermost loop's index and limit, which its place follows.
: open-loop ( -- addr )
  open-loops $@ dup 0= if s" no interpreted loop is open" -22 throw-text then + /open-loop - ;
\ Internal: if the flag is true, goes back to the start of the innermost loop, and otherwise ends it.
: go-round ( flag -- )
  if open-loop /open-loop 2 cells /string bounds do i @ cell +loop restore-input
    if s" this source cannot be read again" -21 throw-text then
  else open-loop open-loops $@ drop - open-loops $!len then ;
\ Like DO, for the text interpreter.
: [do] ( limit index -- )
  /open-loop open-loops $+!len dup >r 2! save-input r> 2 cells + dup 4 cells + do i ! cell negate +loop ; immediate
\ Internal: skips the input up to the word that matches the opener just read.
: skip-loop ( addr1 u1 addr2 u2 -- )
  1 { d: openers d: closers open } begin
    begin parse-name dup 0= while 2drop refill 0= -58 and throw repeat
    2dup openers one-of? if 1 +to open then closers one-of? +to open
  open 0= until ;
\ Internal: true if the first string is one of the names in the second, in any case.
: one-of? ( addr1 u1 addr2 u2 -- flag )
  2swap { d: name } begin dup while
    bl $split 2swap name capscompare 0= if 2drop true exit then
  repeat nip ;
\ Like ?DO, for the text interpreter.
: [?do] ( limit index -- )
  2dup = if 2drop s" [do] [?do]" s" [loop] [+loop]" skip-loop else postpone [do] then ; immediate
\ Like +LOOP, for the text interpreter.
: [+loop] ( n -- )
  open-loop 2@ swap - { n before } n open-loop +! before n + before u>= n 0< xor go-round ; immediate
\ Like LOOP, for the text interpreter.
: [loop] ( -- ) 1 postpone [+loop] ; immediate
\ Like FOR, for the text interpreter.
: [for] ( u -- ) 0 swap postpone [do] ; immediate
\ Like NEXT, for the text interpreter.
: [next] ( -- ) -1 postpone [+loop] ; immediate
\ Gives the index of the innermost loop of the text interpreter.
: int-[i] ( -- index ) open-loop @ ;
\ Gives the index of the innermost loop of the text interpreter, as a literal if compiling.
: [i] ( -- index ) int-[i] state @ if lit, then ; immediate
\ Like BEGIN, for the text interpreter.
: [begin] ( -- ) 0 0 postpone [do] ; immediate
\ Like UNTIL, for the text interpreter.
: [until] ( x -- ) 0= go-round ; immediate
\ Like AGAIN, for the text interpreter.
: [again] ( -- ) true go-round ; immediate
\ Like WHILE, for the text interpreter.
: [while] ( x -- ) 0= if false go-round s" [while]" s" [repeat]" skip-loop then ; immediate
\ Like REPEAT, for the text interpreter.
: [repeat] ( -- ) true go-round ; immediate
