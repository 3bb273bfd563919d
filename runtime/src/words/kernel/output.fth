\\ Printing, and pictured numbers.

\ Starts a new line.
: cr ( -- ) 10 emit ;
\ Prints a space.
: space ( -- ) bl emit ;
\ Prints n spaces, or none if n is negative.
: spaces ( n -- ) 0 max 0 ?do space loop ;

\ Internal: where pictured output is built, from the end backwards.
create hold-area ( -- addr ) 1024 allot 0 ,
\ Internal: the end of the picture.
hold-area 1024 + value hold-end ( -- addr )
\ Internal: the variable that holds the start of the picture.
create hold-pointer ( -- addr ) hold-end ,
\ Starts the picture of a number.
: <# ( -- ) hold-area 1024 + dup to hold-end hold-pointer ! ;
\ Puts a character at the front of the picture.
: hold ( char -- ) hold-pointer @ dup hold-area = -17 and throw 1- dup hold-pointer ! c! ;
\ Puts a string at the front of the picture.
: holds ( addr u -- )
  hold-pointer @ 2dup hold-area - u> -17 and throw over - dup >r swap move r> hold-pointer ! ;
\ Puts a minus sign at the front of the picture if n is negative.
: sign ( n -- ) 0< if '-' hold then ;
\ Divides an unsigned double by a cell, giving a double quotient.
: ud/mod ( ud u -- remainder ud' )
  over if >r r@ u/mod r> swap >r um/mod r> else nip u/mod 0 then ;
\ Divides by BASE, and puts the remainder's digit at the front of the picture.
: # ( ud -- ud' ) base @ ud/mod rot dup 9 > 7 and + '0' + hold ;
\ Puts all the remaining digits, and at least one, at the front of the picture.
: #s ( ud -- 0 0 ) begin # 2dup or 0= until ;
\ Ends the picture, and gives its text.
: #> ( ud -- addr u ) 2drop hold-pointer @ hold-end over - ;
\ Starts a picture inside another, which #>> goes back to.
: <<# ( -- ) hold-end hold-pointer @ - dup 255 u> -17 and throw hold hold-pointer @ to hold-end ;
\ Discards the picture that <<# started.
: #>> ( -- ) hold-end count over hold-pointer ! + to hold-end ;

\ Internal: starts a picture for a word that prints it at once, sparing the program's own.
: <digits ( -- pointer end ) hold-pointer @ hold-end
  hold-area 128 + dup to hold-end hold-pointer ! ;
\ Internal: prints that picture at the right of a field.
: digits> ( pointer end ud width -- )
  >r #> 2swap to hold-end hold-pointer ! r> over - spaces type ;
\ Prints an unsigned double at the right of a field.
: ud.r ( ud width -- ) >r <digits 2swap #s r> digits> ;
\ Prints a double at the right of a field.
: d.r ( d width -- ) >r dup >r dabs <digits 2swap #s r> sign r> digits> ;
\ Prints a double and a space.
: d. ( d -- ) 0 d.r space ;
\ Prints a number at the right of a field.
: .r ( n width -- ) >r s>d r> d.r ;
\ Prints an unsigned number at the right of a field.
: u.r ( u width -- ) 0 swap ud.r ;
\ Prints a number and a space.
: . ( n -- ) s>d d. ;
\ Prints an unsigned number and a space.
: u. ( u -- ) 0 u.r space ;
\ Internal: what the console prints after each line.
: (prompt) ( -- ) state @ if ."  compiled" else ."  ok" then cr ;
