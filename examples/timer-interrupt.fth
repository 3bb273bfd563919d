// Timer0 interrupts a hundred times a second, while the main program waits:
//
//   hotforth --board examples/timer-interrupt.fth -e bye

REQUIRE lpc2132.fth

4 CONSTANT TIMER0                  // its channel in the interrupt controller
1 TIMER0 LSHIFT CONSTANT TIMER0-BIT
INTEGER TICKS

: TICK
  1 T0IR !                         // clear the match flag
  1 +> TICKS
  0 VICVectAddr !                  // let the controller interrupt again
;

: START-TICKS { per-second -- }
  CCLK 250 * per-second / T0MR0 !  // the timer counts at a quarter of CCLK
  3 T0MCR !                        // interrupt at the match, and start again
  ['] TICK VICVectAddr0 !
  &20 TIMER0 OR VICVectCntl0 !
  TIMER0-BIT VICIntEnable !
  1 T0TCR !
;

: STOP-TICKS  0 T0TCR !  TIMER0-BIT VICIntEnClr ! ;

: DEMO
  100 START-TICKS 5 MS
  3 FOR 500 MS TICKS . ." ticks" CR NEXT
  STOP-TICKS
;

DEMO
