\\ gforth's control structures. Each compiles primitives and the standard structures.

\ Ends an IF or an ELSE, as THEN does.
: endif ( -- ) postpone then ; immediate compile-only
\ Runs what follows, keeping x, only if x is not zero.
: ?dup-if ( x -- x | ) ]] ?dup if [[ ; immediate compile-only
\ Runs what follows, dropping x, only if x is zero.
: ?dup-0=-if ( x -- x | ) ]] ?dup 0= if [[ ; immediate compile-only
\ Returns from the current word unless x is zero.
: ?exit ( x -- ) ]] if exit then [[ ; immediate compile-only
\ Leaves the innermost counted loop unless x is zero.
: ?leave ( x -- ) ]] if leave then [[ ; immediate compile-only
\ Throws -22, for a control structure that does not match, unless x is zero.
: ?struc ( x -- ) if -22 throw then ;
\ Lets the word being defined call itself by name.
: recursive ( -- ) reveal ; immediate compile-only
\ Discards the top of the control-flow stack, which came from BEGIN.
' drop alias cs-drop ( dest -- )
\ Exchanges the top two items of the control-flow stack.
: but ( a b -- b a ) swap ; immediate compile-only
\ Copies the top of the control-flow stack, which came from BEGIN.
: yet ( dest -- dest dest ) dup ; immediate compile-only

\ Turns a string or an array into the limit and index of a loop over its bytes.
: bounds ( addr u -- end addr ) over + swap ;
\ Like DO, but runs no round unless index is less than limit.
: +do ( limit index -- ) ]] tuck max swap ?do [[ ; immediate compile-only
\ Like DO, but runs no round unless index is less than limit, unsigned.
: u+do ( limit index -- ) ]] tuck umax swap ?do [[ ; immediate compile-only
\ Starts a loop for -LOOP, which runs no round unless index is greater than limit.
: -do ( limit index -- ) ]] tuck min swap ?do [[ ; immediate compile-only
\ Starts a loop for -LOOP, which runs no round unless index is greater than limit, unsigned.
: u-do ( limit index -- ) ]] tuck umin swap ?do [[ ; immediate compile-only
\ Starts a loop that counts down to limit, included. It runs no round if index is less.
: -[do ( limit index -- ) ]] do 2r@ > ?leave [[ ; immediate compile-only
\ Like -[DO, unsigned.
: u-[do ( limit index -- ) ]] do 2r@ u> ?leave [[ ; immediate compile-only
\ Subtracts u from the index, and goes round again unless that reaches or passes the limit.
: -loop ( u -- ) ]] 2r@ swap - over u> 0= r> rot - >r (until-loop) [[ ; immediate compile-only
\ Starts a loop that counts from u down to zero, so u+1 rounds.
: for ( u -- ) ]] 0 swap do [[ ; immediate compile-only
\ Ends a FOR loop.
: next ( -- ) ]] -1 +loop [[ ; immediate compile-only
\ Pushes the index of the third counted loop out.
: k ( -- index ) ]] 2r> j -rot 2>r [[ ; immediate compile-only
\ Pushes the limit of the innermost counted loop.
: i' ( -- limit ) ]] 2r@ drop [[ ; immediate compile-only
\ Pushes the limit of the innermost counted loop less its index.
: delta-i ( -- n ) ]] 2r@ - [[ ; immediate compile-only

\ Discards the top two cells of the return stack.
' unloop alias 2rdrop ( R: a b -- )
\ Copies the second cell of the return stack.
: r'@ ( -- a ) ( R: a b -- a b ) ]] 2r@ drop [[ ; immediate compile-only
\ Copies the cell that lies u places down the return stack; 0 RPICK is R@.
: rpick ( u -- x ) ]] cells rp@ + @ [[ ; immediate compile-only

\ Moves a float to the return stack.
: f>r ( F: r -- ) ( R: -- r ) ]] float-bits f! float-bits 2@ 2>r [[ ; immediate compile-only
\ Moves a float from the return stack.
: fr> ( F: -- r ) ( R: r -- ) ]] 2r> float-bits 2! float-bits f@ [[ ; immediate compile-only
\ Copies a float from the return stack.
: fr@ ( F: -- r ) ( R: r -- r ) ]] 2r@ float-bits 2! float-bits f@ [[ ; immediate compile-only
\ Internal: where a float turns into two cells.
create float-bits ( -- addr ) float allot

\ Like OF, but runs the part if x is not zero, and keeps the selector.
: ?of ( x -- ) >r postpone if r> 1+ ; immediate compile-only
\ Ends an OF part, and goes back to the CASE.
: contof ( -- ) 1- >r (case-start) ]] again then [[ r> ; immediate compile-only
\ Ends a CASE, going back to its start if no OF matched.
: next-case ( -- ) (case-start) postpone again (close-case) ; immediate compile-only
