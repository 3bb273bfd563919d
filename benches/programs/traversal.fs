\ A word list that serves as a map, walked with TRAVERSE-WORDLIST.
wordlist constant keys
: add-keys ( n -- )
  get-current keys set-current swap 0 do i 0 <# #s 'k' hold #> nextname create loop set-current ;
1000 add-keys
: add-size ( n nt -- n' true ) name>string nip + true ;
: main ( -- n ) 0 50 0 do ['] add-size keys traverse-wordlist loop ;
