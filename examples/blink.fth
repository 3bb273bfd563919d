// Blinks an LED on pin P0.7 five times, and records the pin for a waveform viewer:
//
//   hotforth --board --vcd blink.vcd examples/blink.fth -e bye

REQUIRE lpc2132.fth

1 7 LSHIFT CONSTANT LED

: LED-INIT  IO0DIR @ LED OR IO0DIR ! ;
: LED-ON    LED IO0SET ! ;
: LED-OFF   LED IO0CLR ! ;
: LED?      IO0PIN @ LED AND ;   // ( -- x ) not zero while the pin is high
: .LED      LED? IF ." on " ELSE ." off " THEN ;

: BLINK { times period -- }
  times FOR
    LED-ON  .LED period 2/ MS
    LED-OFF .LED period 2/ MS
  NEXT CR
;

LED-INIT 5 400 BLINK
