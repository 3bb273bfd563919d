\\ The three data sections, and the words that define things in them. Heads and code always go to
\\ flash, whose pointer is the standard DP. A word made by CREATE holds the address of its data.

\ Internal: the variable that holds HERE of the eeprom section.
std:variable eeprom-dp ( -- addr )
\ Internal: the variable that holds HERE of the ram section.
std:variable ram-dp ( -- addr )
\ Internal: the variable that holds the address of the current section's pointer.
std:variable section ( -- addr )
\ Makes flash the current data section. Its data outlives a restart, and lies among the definitions.
: flash ( -- ) std:dp section ! ;
\ Makes eeprom the current data section. Its data outlives a restart.
: eeprom ( -- ) eeprom-dp section ! ;
\ Makes ram the current data section. Its data is zero after a restart.
: ram ( -- ) ram-dp section ! ;
\ Gives the variable that holds HERE of the current section.
: dp ( -- addr ) section @ ;
\ Gives the address of the next free byte of the current section.
: here ( -- addr ) dp @ ;
\ Internal: gives the name of the current section.
: section-name ( -- addr u )
  dp ram-dp = if s" ram" else dp eeprom-dp = if s" eeprom" else s" flash" then then ;
\ Internal: gives the range in which HERE of the current section may move.
: section-room ( -- start end )
  dp ram-dp = if (ram-room) else dp eeprom-dp = if (eeprom-room) else (flash-room) then then ;
\ Gives the last address of the current section.
: hi ( -- addr ) section-room nip 1- ;
\ Gives the number of free bytes in the current section.
: unused ( -- u ) hi 1+ here - ;

\ Moves HERE of the current section by n bytes, forwards or back.
: allot ( n -- )
  dp ram-dp <> if (check-writable) then
  here + dup section-room 1+ within 0= if s" the data section is full" -8 throw-text then dp ! ;
\ Lays a cell in the current section.
: , ( x -- ) here cell allot ! ;
\ Lays a pair in the current section, as 2! would store it.
: 2, ( a b -- ) , , ;
\ Lays a byte in the current section.
: c, ( char -- ) here 1 allot c! ;
\ Moves HERE of the current section up to a cell boundary.
: align ( -- ) here aligned here - allot ;
\ Parses up to a double quote, and lays the text in the current section as a counted string.
: ," ( "text" -- ) '"' parse dup 255 u> -18 and throw here over 1+ allot place align ;
\ Moves HERE of the current section to an address.
: ->here ( addr -- ) here - allot ;
\ Moves HERE of the current section up to a multiple of n, which is a power of two.
: *align ( n -- ) here swap naligned ->here ;
\ Moves HERE of the current section up to a 16-bit boundary.
: walign ( -- ) /w *align ;
\ Another name of ALIGN.
' align alias lalign ( -- )
\ Another name of ALIGN.
' align alias sfalign ( -- )
\ Moves HERE of the current section up to a float boundary.
: falign ( -- ) float *align ;
\ Another name of FALIGN.
' falign alias dfalign ( -- )
\ Another name of FALIGN.
' falign alias maxalign ( -- )
\ Another name of FALIGN.
' falign alias cfalign ( -- )
\ Moves HERE of the current section up to the alignment of a type.
: %align ( align size -- ) drop *align ;
\ Reserves room for a type in the current section.
: %allot ( align size -- addr ) swap *align here swap allot ;
\ Another name of the comma.
' , alias l, ( x -- )
\ Lays a float in the current section.
: f, ( F: r -- ) here float allot f! ;
\ Lays a character in the current section.
: xc, ( xchar -- ) here over xc-size allot xc!+ drop ;
\ Lays a copy of u bytes in the current section.
: mem, ( addr u -- ) here over allot swap move ;
\ Lays a copy of u bytes in the current section, and gives the copy.
: save-mem-dict ( addr u -- addr' u ) here over 2swap mem, ;
\ Lays a counted string in the current section.
: string, ( addr u -- ) dup c, mem, ;
\ Lays a counted string in the current section, and aligns its HERE.
: s, ( addr u -- ) string, align ;
\ Lays a cell in flash, whatever the current section is.
: i, ( x -- ) (check-writable) std:, ;
\ Lays a byte in flash, whatever the current section is.
: ic, ( char -- ) (check-writable) std:c, ;
\ Compiles a call of a word.
' compile, alias cf, ( xt -- )

\ Parses a name, and defines a word that pushes x.
' constant alias con ( x "name" -- )
\ Parses a name, and defines a word that pushes the address of the data that is laid next in the
\ current section.
: create ( "name" -- ) 0 constant align here std:here cell - ! ;
\ Ends the defining part of a word. What follows runs with the data address of each word that it
\ creates, or with the value of each constant.
: does> ( -- addr ) postpone does> postpone @ ; immediate
\ Gives the data address of a word made by CREATE, VARIABLE, VALUE or DEFER.
: >body ( xt -- addr ) >body @ ;
\ Parses a name, and defines a word that pushes the address of a cell of the current section.
: variable ( "name" -- ) create 0 , ;
\ Parses a name, and defines a word that pushes the address of two cells of the current section.
: 2variable ( "name" -- ) variable 0 , ;
\ Parses a name, and defines a word that pushes the address of a float in the current section.
' 2variable alias fvariable ( "name" -- )
\ Parses a name, and defines a word that pushes the address of u bytes of the current section.
: buffer: ( u "name" -- ) create allot ;

\ Runs the word whose token lies at an address.
: @ex ( ... addr -- ... ) @ dup 0= -257 and throw execute ;
\ Internal: the action of a value.
: run-value ( body -- x ) @ @ ;
\ Internal: the action of a deferred word.
: run-deferred ( ... body -- ... ) @ @ex ;
\ Parses a name, and defines a word that pushes a cell of the current section, which TO changes.
: value ( x "name" -- ) create , ['] run-value (does) ;
\ Parses a name, and defines a word that runs a token kept in the current section, which IS sets.
: defer ( "name" -- ) variable ['] run-deferred (does) ;
\ Internal: tells TO and IS where a value's data lies.
: value-place ( xt -- xt' store )
  dup @ dup ['] run-value = swap ['] run-deferred = or if >body body> ['] ! exit then
  dup @ ['] true @ = if s" this is not a value or a deferred word" -32 throw-text then value-place ;
\ Gives the action of a deferred word.
: defer@ ( deferred -- xt ) value-place drop std:>body @ ;
\ Sets the action of a deferred word.
: defer! ( xt deferred -- ) value-place drop std:>body ! ;
\ Parses the name of a deferred word, and gives its action.
: action-of ( "name" -- xt ) ' value-place drop ['] @ at-body ; immediate

\ Internal: the two cells of eeprom below the program's, for TURNKEY and PROMPT.
(eeprom-room) drop 2 cells - constant system-eeprom ( -- addr )
\ The value, kept in eeprom, that holds the word to run at each start, or 0. Set it with TO or IS.
system-eeprom constant turnkey ( -- xt ) ' run-value (does)
\ The deferred word, kept in eeprom, that prints what follows the console's ok. At first it is .ST.
system-eeprom cell+ constant prompt ( -- ) ' run-deferred (does)

\ Internal: clears a vector if its word has been forgotten.
: check-vector ( addr -- ) dup @ std:here (flash-room) nip within if 0 swap ! else drop then ;
\ Internal: lets go of whatever depends on words that have been forgotten.
: after-forgetting ( -- )
  ['] turnkey >body check-vector ['] irq >body check-vector
  ['] prompt >body dup check-vector dup @ if drop else ['] .st swap ! then
  'emit check-vector 'key check-vector 'key? check-vector default-vectors end-forgotten ;
\ Parses a name, and defines a word that forgets itself and every later word, and moves all three
\ sections' pointers back.
: marker ( "name" -- )
  std:align eeprom-dp @ i, ram-dp @ i, (create-marker) std:does>
  (check-writable) dup body> c>n 2 cells - 2@ 2>r (run-marker) 2r> eeprom-dp ! ram-dp !
  -2 cells std:allot after-forgetting ;
\ Parses a name, and forgets its word and every later one. Their eeprom and ram stay allotted.
: forget ( "name" -- )
  (check-writable) >in @ (parse-word) head>name-field swap >in ! forget std:dp ! after-forgetting ;
\ Ends all tasks, forgets every word of the program, and empties the three sections.
: empty ( -- )
  (check-writable) (forget-all) (eeprom-room) drop eeprom-dp ! (ram-room) drop ram-dp !
  0 to turnkey ['] .st is prompt after-forgetting ;
