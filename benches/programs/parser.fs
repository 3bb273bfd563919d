\ A recursive-descent calculator: words that call each other through a deferred one.
variable cursor  defer expression
: next? ( char -- flag ) cursor @ c@ = dup if 1 cursor +! then ;
: number ( -- n ) cursor @ c@ '0' -  1 cursor +! ;
: factor ( -- n ) '(' next? if expression ')' next? drop else number then ;
: term ( -- n ) factor begin '*' next? while factor * repeat ;
:noname ( -- n ) term begin '+' next? while term + repeat ; is expression
: main ( -- n ) 0 20000 0 do s" (1+2*(3+4))*7+((5))*(6+7*(8+9))." drop cursor ! expression + loop ;
