\\ Queries about the system.

\ Asks about the system by name, such as MAX-N. Gives the answer and true, or else false.
: environment? ( addr u -- false | ... true )
  2dup environment-wordlist search-wordlist if nip nip execute true else (environment?) then ;
\ Replaces the first word list of the search order with ENVIRONMENT-WORDLIST.
: environment ( -- ) environment-wordlist search-first ;
