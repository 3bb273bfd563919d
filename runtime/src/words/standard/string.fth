\\ String words that are plain Forth.

\ Removes n characters from the front of a string.
: /string ( addr u n -- addr' u' ) tuck - >r + r> ;
\ Removes the spaces from the end of a string.
: -trailing ( addr u -- addr u' ) begin dup while 2dup + 1- c@ bl = while 1- repeat then ;
\ Sets u bytes to spaces.
: blank ( addr u -- ) bl fill ;
