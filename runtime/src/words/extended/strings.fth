\\ gforth's words for characters and strings.

\ The character code of a bell.
7 constant #bell ( -- char )
\ The character code of a backspace.
8 constant #bs ( -- char )
\ The character code of a tab.
9 constant #tab ( -- char )
\ The character code of a line feed.
10 constant #lf ( -- char )
\ The character code of a form feed.
12 constant #ff ( -- char )
\ The character code of a carriage return.
13 constant #cr ( -- char )
\ The character code of an escape.
27 constant #esc ( -- char )
\ The character code of a delete.
127 constant #del ( -- char )
\ The character code that ends the input at a terminal.
4 constant #eof ( -- char )
\ Gives the text that ends a line.
: newline ( -- addr u ) s\" \n" ;
\ Gives the capital of an ASCII letter, and leaves any other character alone.
: toupper ( char -- char' ) dup 'a' - 26 u< bl and - ;

\ True if the strings are the same.
: str= ( addr1 u1 addr2 u2 -- flag ) third over = if compare 0= else 2drop 2drop false then ;
\ True if the first string sorts before the second.
: str< ( addr1 u1 addr2 u2 -- flag ) compare 0< ;
\ True if the first string starts with the second.
: string-prefix? ( addr1 u1 addr2 u2 -- flag ) 2swap third umin str= ;
\ True if the first string ends with the second.
: string-suffix? ( addr1 u1 addr2 u2 -- flag ) 2swap dup fourth - 0 max /string str= ;
\ Like COMPARE, ignoring the case of ASCII letters.
: capscompare ( addr1 u1 addr2 u2 -- n )
  { a a-size b b-size } a-size b-size umin 0 ?do
    a i + c@ toupper b i + c@ toupper - ?dup if sgn unloop exit then
  loop a-size b-size - sgn ;
\ Like STRING-PREFIX?, ignoring the case of ASCII letters.
: capsstring-prefix? ( addr1 u1 addr2 u2 -- flag ) 2swap third umin capscompare 0= ;
\ Like SEARCH, ignoring the case of ASCII letters.
: capssearch ( addr1 u1 addr2 u2 -- addr3 u3 flag )
  { d: wanted } 2dup begin 2dup wanted capsstring-prefix? 0= while
    dup 0= if 2drop false exit then 1 /string
  repeat 2nip true ;

\ Drops such characters from the start.
: skip ( addr u char -- addr' u' ) >r begin dup while over c@ r@ = while 1 /string repeat then rdrop ;
\ Drops what comes after the last such character: all, if there is none.
: scan-back ( addr u char -- addr u' ) >r begin dup while 2dup + 1- c@ r@ <> while 1- repeat then rdrop ;
\ Splits a string at the first such character, which is in neither part.
: $split ( addr u char -- addr u1 addr2 u2 ) >r 2dup r> scan tuck 1 safe/string 2>r - 2r> ;
\ Like /STRING, but drops at most the whole string.
: safe/string ( addr u n -- addr' u' ) over umin /string ;
\ Drops the first byte.
: +string ( addr u -- addr' u' ) 1 /string ;
\ Drops the last byte.
: string- ( addr u -- addr u' ) 1- ;
\ Gives the string that runs up to a zero byte.
: cstring>sstring ( addr -- addr u ) dup begin dup c@ while 1+ repeat over - ;

\ Stores a string with a count before it.
: place ( addr u counted -- ) 2dup 2>r 1+ swap move 2r> c! ;
\ Adds a string to the end of a counted string.
: +place ( addr u counted -- ) 2dup 2>r count + swap move 2r> tuck c@ + swap c! ;
\ Lays a counted string in the dictionary.
: string, ( addr u -- ) dup c, mem, ;
\ Lays a counted string in the dictionary, and aligns HERE.
: s, ( addr u -- ) string, align ;
\ Parses up to a double quote, lays the text as a counted string, and aligns HERE.
: ," ( "text" -- ) '"' parse s, ;
\ Adds the second string to the first, which is a block of the heap and may move.
: append ( addr1 u1 addr2 u2 -- addr u ) { from u } u extend-mem rot from swap u move ;
\ Joins two strings in a new block of the heap.
: s+ ( addr1 u1 addr2 u2 -- addr u ) 2swap save-mem 2swap append ;
\ Puts a string at the start of a buffer, whose contents move up and lose their end.
: insert ( addr u buffer size -- )
  { buffer size } size umin { u } buffer dup u + size u - move buffer u move ;
\ Removes u characters from the start of a buffer, and fills its end with blanks.
: delete ( buffer size u -- )
  over umin { buffer size u } buffer u + buffer size u - move buffer size + u - u blank ;
