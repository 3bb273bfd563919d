\ CATCH round a word that throws one time in sixteen.
: check ( n -- ) 15 and 0= 1 and throw ;
: main ( -- n ) 0 50000 0 do i ['] check catch if drop 1+ then loop ;
