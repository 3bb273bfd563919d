\ One CATCH round three words in turn, of which one may throw.
: step ( n -- n' ) 1+ ;
: double ( n -- n' ) 2* 1023 and ;
: checked ( n -- n ) dup 14 and 6 = 1 and throw ;
create handlers ( -- addr ) ' step , ' double , ' checked , ' step ,
: main ( -- n ) 0 50000 0 do i 3 * i 3 and cells handlers + @ catch if drop 0 then + loop ;
