// A voltmeter that starts by itself. Save it once:
//
//   hotforth --board --flash meter.flash examples/turnkey.fth -e bye
//
// From then on it runs at power-on, with no source. --no-autorun skips it.
//
//   hotforth --board --flash meter.flash --adc 3=512 -e bye

NEW

&E0034000 CONSTANT AD0CR
&E0034004 CONSTANT AD0DR

: SAMPLE { channel -- reading }
  1 channel LSHIFT &01200300 OR AD0CR !   // power on, and start a conversion
  BEGIN AD0DR @ DUP 0< 0= WHILE DROP REPEAT
  6 RSHIFT 1023 AND
;

: .VOLTS   // ( reading -- )
  3300 1023 */ <# # # # [CHAR] . HOLD #S #> STYPE ."  V"
;

: METER  ." Channel 3: " 3 SAMPLE .VOLTS CR ;

SAVE METER
