\\ The prompt, the second UART, and dumps.

\ Prints the stack in square brackets, the top last.
: .s ( -- )
  '[' emit depth 0 ?do
    depth 1- i - pick print-signed
    depth 1- i > field-firmware? or if space then
  loop ']' emit space ;
\ Internal: what the console prints after each line.
: (prompt) ( -- )
  state @ if exit then
  ." ok " field-firmware? if ." <0>" then
  (underflow?) if ." [Underflow] " else .s then ;
\ The variable that holds the byte with which LOADF answers each line. It is 6 after a reset.
22 (system-variable) constant ack ( -- addr )
\ Another name of LOADF.
' loadf alias fload ( -- )
\ Another name of KEY1?.
' key1? alias key?1 ( -- flag )

\ Prints 16 bytes in hexadecimal and as text, and gives the address after them.
: dump ( addr -- addr+16 )
  dup 8 hexout space
  16 0 do space dup i + c@ 2 hexout loop 2 spaces
  16 0 do dup i + c@ dup bl 127 within 0= if drop '.' then emit loop
  cr 16 + ;
\ Prints 16 bytes as four cells in hexadecimal, and gives the address after them too.
: dump1 ( addr -- addr addr+16 )
  dup 8 hexout space 4 0 do space dup i cells + @ 8 hexout loop cr dup 16 + ;
