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
\ Lets the word being defined call itself by name.
: recursive ( -- ) reveal ; immediate compile-only
\ Discards the top of the control-flow stack, which came from BEGIN.
' drop alias cs-drop ( dest -- )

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

\\ The handler's address lies on the return stack, where THROW looks for the caller of CATCH.

\ Starts a region in which a THROW goes to IFERROR, RESTORE or ENDTRY-IFERROR.
: try ( -- ) (ahead-address) ]] >r 0 (catch) drop [[ ; immediate compile-only
\ Starts the part, up to THEN, that runs after a THROW with the depths that TRY saw. It is still
\ inside the region.
: iferror ( -- code ) postpone else here ]] aliteral >r (catch) [[ ; immediate compile-only
\ Starts the part of the region that runs whether or not there was a THROW.
: restore ( -- | code ) ]] iferror then [[ ; immediate compile-only
\ Ends the region that TRY started.
: endtry ( -- ) ]] (end-catch) rdrop [[ ; immediate compile-only
\ Ends the region, and starts the part, up to THEN, that runs after a THROW.
: endtry-iferror ( -- code ) ]] endtry else [[ ; immediate compile-only

\ The variable that holds the highest level of assertion that is compiled.
create assert-level ( -- addr ) 1 ,
\ Internal: starts an assertion, or skips it if its level is too high.
: (assert) ( level -- ) assert-level @ > if postpone ( then ;
\ Starts an assertion that is always compiled.
: assert0( ( -- ) 0 (assert) ; immediate compile-only
\ Starts an assertion that is compiled if ASSERT-LEVEL is at least 1.
: assert1( ( -- ) 1 (assert) ; immediate compile-only
\ Starts an assertion that is compiled if ASSERT-LEVEL is at least 2.
: assert2( ( -- ) 2 (assert) ; immediate compile-only
\ Starts an assertion that is compiled if ASSERT-LEVEL is at least 3.
: assert3( ( -- ) 3 (assert) ; immediate compile-only
\ Starts an assertion: the code up to the closing parenthesis must give true.
: assert( ( -- ) 1 (assert) ; immediate compile-only
\ Ends an assertion, which throws -2 if the flag is zero.
: ) ( flag -- ) postpone 0= s" assertion failed" ]] sliteral (abort") [[ ; immediate compile-only
