\ A loop round a word with TRY, which is interpreted.
: guarded ( n -- n' ) try 1+ 0 restore endtry throw ;
: main ( -- n ) 0 50000 0 do guarded loop ;
