\\ The Exception word set.

\ Runs a word. Gives 0 if it ends, or the code that it throws, with the stack depths restored.
: catch ( ... xt -- ... 0 | ... code ) (catch) execute (end-catch) 0 ;
\ Goes back to the latest CATCH with the code, unless that is zero.
: throw ( code -- ) dup if (throw) then drop ;
\ Throws -1.
: abort ( -- ) -1 throw ;
\ Internal: throws -2 with a text, unless x is zero.
: (abort") ( x addr u -- ) rot if -2 throw-text then 2drop ;
\ Parses up to a double quote. Unless x is zero, throws -2 with that text as its message.
: abort" ( x "text" -- ) postpone s" ['] (abort") run-or-compile ; immediate
