\ Two words that take turns by exchanging return addresses, which only the interpreter can do.
variable other  variable turns
: switch ( -- ) r> other @ >r other ! ;
: partner ( -- ) begin 1 turns +! switch again ;
: main ( -- n ) 0 turns ! ['] partner >body other !  50000 0 do switch loop turns @ ;
