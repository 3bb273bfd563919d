\ A table of deferred words, run by EXECUTE, and a recursion through CATCH of a deferred word.
create vectors 32 cells allot
: action ( n -- xt ) >r :noname r> postpone literal postpone xor postpone 1+ postpone ; ;
: fill-vectors ( -- ) 32 0 do i action noname defer latestxt defer! latestxt vectors i cells + ! loop ;
fill-vectors
defer descend
:noname ( n -- n' ) dup if 1- ['] descend catch throw 2 + then ; is descend
: main ( -- n ) 0 20000 0 do vectors i 31 and cells + @ execute i 3 and descend + loop ;
