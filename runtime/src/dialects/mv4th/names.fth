\\ Name fields. A head has no room for a counted name, so each of the program's words has one
\\ just before its head. A built-in word gets one when asked, with a pointer to its head after it.

\ Internal: the size of the room for built-in words' name fields.
49152 constant /copies ( -- u )
\ Internal: the variable that holds the end of those name fields, which follow it.
create copies ( -- addr ) here cell+ , /copies allot
\ Internal: gives the cell after a name field.
: after-name ( nfa -- addr ) count + aligned ;
\ Internal: gives the name field of a built-in word.
: copied-name ( head -- nfa )
  copies cell+ begin dup copies @ <> while
    2dup after-name @ = if nip exit then after-name cell+ repeat
  dup copies - /copies 512 - > -8 and throw
  >r dup name>string dup r@ c! r@ 1+ swap move
  r@ after-name tuck ! cell+ copies ! r> ;
\ Internal: gives the name field of the word with this head.
: head>name-field ( head -- nfa )
  dup (own-head?) if dup cell+ c@ 1+ aligned - else copied-name then ;
\ Internal: gives the head of the word with this name field.
: name-field>head ( nfa -- head ) after-name dup copies copies @ within if @ then ;
\ Internal: gives the execution token of the word with this name field.
: name-field>token ( nfa -- xt ) name-field>head (head>token) ;
\ Internal: gives the address of the byte of a word's head that holds its flags.
: flag-byte ( nfa -- addr ) name-field>head 5 + ;
\ Internal: the cell that LATEST gives.
variable latest-name ( -- addr )
\ Gives a cell that holds the name field address of the latest word. A store into it has no effect.
: latest ( -- addr ) (latest-head) head>name-field latest-name tuck ! ;
