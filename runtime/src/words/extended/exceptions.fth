\\ gforth's handlers, assertions and tracing. A handler's address lies on the return stack, where
\\ THROW looks for the caller of CATCH.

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
: ) ( flag -- )
  postpone 0= (place) s"  assertion failed" s+ 2dup slit, drop free throw postpone (abort")
  ; immediate compile-only

\ Parses up to a double quote. Unless x is zero, shows that text as a warning.
: warning" ( x "text" -- ) postpone s" ['] (warning") run-or-compile ; immediate
\ Internal: prints a place and the stack on a line.
: (~~) ( addr u -- ) cr type .s cr ;
\ Prints the name and line of this source, and the stack.
: ~~ ( -- ) (place) state @ if slit, then ['] (~~) run-or-compile ; immediate
