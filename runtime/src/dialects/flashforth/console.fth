\\ Vectored input and output, time and interrupts. FlashForth's UART1, the console, is the chip's
\\ UART0, and its USB port, number 0, is the chip's UART1.

\ True if the console has a character waiting.
: rx1? ( -- flag ) std:key? ;
\ Internal: takes a character from the console (0) or the second port (1), pausing until there is one.
: receive ( port -- char ) pause begin ulink @ while dup (would-wait?) while idle repeat then (receive) ;
\ Internal: the variable that is true while XON and XOFF are not data.
std:variable flow-control ( -- addr )
\ Turns the console's flow control on, as it is at first: RX1 passes over XON and XOFF.
: u1+ ( -- ) flow-control on ;
\ Turns the console's flow control off, so that RX1 gives XON and XOFF like any other character.
: u1- ( -- ) flow-control off ;
\ Waits for a character from the console, while other tasks run. Throws -39 if the input has ended.
: rx1 ( -- char ) begin 0 receive dup 2 or $13 = flow-control @ and while drop repeat ;
\ Waits for a character from the second serial port, while other tasks run.
: rx0 ( -- char ) 1 receive ;

\ Pauses, and sends a character through 'EMIT.
: emit ( char -- ) pause 'emit @ex ;
\ Waits for a character through 'KEY.
: key ( -- char ) 'key @ex ;
\ True if KEY would not wait, as 'KEY? tells.
: key? ( -- flag ) 'key? @ex ;
\ Sends a string through EMIT.
: type ( addr u -- )
  'emit @ ['] tx1 = ulink @ 0= and if type else 0 max bounds std:?do i c@ emit std:loop then ;
\ Sends a carriage return and a line feed.
: cr ( -- ) 13 emit 10 emit ;
\ Internal: gives the other tasks a turn while the console awaits a line. False if there are none.
: (others-turn) ( -- flag ) ulink @ if idle then ulink @ 0<> ;
\ Reads a line through KEY, and keeps as much of it as there is room for.
: accept ( addr room -- u )
  'key @ ['] rx1 = operator? and if accept else accept-keys then ;

\ Divides by BASE, and puts the remainder's digit at the front of the picture.
: # ( ud -- ud' ) base @ ud/mod rot >digit hold ;
\ Prints an unsigned number with zeros before it to fill a field, and a space.
: u.r ( u width -- ) >r 0 <# r> 1 std:?do # std:loop #s #> type space ;
\ Prints the items of the stack, each after a space, the top one last.
: .s ( -- ) depth begin dup while space dup pick 0 .r 1- repeat drop ;
\ Prints a sign for BASE and the name of the current section, as in <#,ram>, and then the stack.
: .st ( -- )
  '<' emit base @ case 10 of '#' endof 16 of '$' endof 2 of '%' endof '?' swap endcase emit
  ',' emit section-name type '>' emit .s ;
\ Prints u bytes, 16 to a line, in hexadecimal and as text.
: dump ( addr u -- )
  base @ >r hex begin dup 0> while
    cr over 8 u.r 2dup 16 min 2dup bounds std:do i c@ 2 u.r std:loop
    16 over - 3 * spaces bounds std:do i c@ >pr emit std:loop 16 /string
  repeat 2drop r> base ! cr ;
\ Internal: what the console prints after each line.
: (prompt) ( -- ) state 0= if ."  ok" prompt then cr ;
\ Abandons every source and goes back to the console. In any task but the operator, it interprets
\ the lines that ACCEPT reads into that task's TIB.
: quit ( -- ) operator? if quit then begin tib dup ti# accept evaluate (prompt) again ;

\ Gives the milliseconds since the last start, which Timer1 counts.
: ticks ( -- u ) $e0008008 @ ;
\ Waits for n milliseconds, while other tasks run.
: ms ( n -- )
  pause 0 max 1000 um* (microseconds) d+
  begin 2dup (microseconds) d> while ulink @ if idle else 2dup (sleep) then repeat 2drop ;
\ Feeds the watchdog.
: cwd ( -- ) $aa $e0000008 ! $55 $e0000008 ! ;

\ Internal: the cell of IRQ.
std:variable irq-cell ( -- addr )
\ The value that holds the word to run for each interrupt that has no vector of its own. It is 0
\ after a start. Set it with TO or IS.
irq-cell constant irq ( -- xt ) ' run-value (does)
\ Internal: tells the interrupt controller that the interrupt has been served.
: end-interrupt ( -- ) 0 $fffff030 ! ;
\ Internal: the interrupt controller's default word.
: dispatch-irq ( -- ) irq ?dup if execute then end-interrupt ;
\ Saves the P register and the picture of a number that the interrupted word may be using.
: [i ( -- ) ]] @p hp @ 2>r [[ ; immediate compile-only
\ Restores what [I saved.
: i] ( -- ) ]] 2r> hp ! !p [[ ; immediate compile-only
\ Ends the definition of an interrupt word, which then tells the controller that it has finished.
: ;i ( -- ) ]] end-interrupt ; [[ ; immediate compile-only

\ Internal: sets the system's variables after a reset.
: (start) ( -- )
  operator enter-fresh sp0 @ s0 ! (operator-places) nip rsave ! <# ram u1+
  0 !p 0 to irq 0 open-loops ! ['] dispatch-irq $fffff034 ! ;
