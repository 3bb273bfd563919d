\\ What gforth tells a program of its command line and its host.

\ Internal: the cells that ARGC and ARGV give.
create argument-cells ( -- addr ) 0 , 0 ,
\ Gives the address of a cell that holds one more than the number of unused arguments.
: argc ( -- addr ) (#arguments) 1+ argument-cells tuck ! ;
\ Gives the address of a cell that points to the arguments: an array of zero-terminated strings.
: argv ( -- addr ) (arguments) argument-cells cell+ tuck ! ;
\ Gives an unused argument, counted from 1, or 0 0 if there is none. Argument 0 is the system's name.
: arg ( u -- addr u ) dup argc @ u< if argv @ swap th@ cstring>sstring else drop 0 0 then ;
\ Discards the first unused argument.
: shift-args ( -- ) next-arg 2drop ;

\ The variable that holds what SP@ gives for an empty stack.
create sp0 ( -- addr ) (stack-bases) 2drop ,
\ The variable that holds what RP@ gives for an empty return stack.
create rp0 ( -- addr ) (stack-bases) drop nip ,
\ The variable that holds what FP@ gives for an empty float stack.
create fp0 ( -- addr ) (stack-bases) nip nip ,
\ The old name of SP0.
' sp0 alias s0 ( -- addr )
\ The old name of RP0.
' rp0 alias r0 ( -- addr )
\ Empties the stack.
: clearstack ( ... -- ) begin depth while drop repeat ;
\ Empties the float stack.
: fclearstack ( F: ... -- ) begin fdepth while fdrop repeat ;
\ Empties the stack and the float stack.
: clearstacks ( ... -- ) ( F: ... -- ) clearstack fclearstack ;

\ The wait status of the latest shell command: its exit status times 256.
0 value $? ( -- status )
\ Runs a shell command, and keeps its status in $?.
: system ( addr u -- ) (system) to $? ;
\ Runs the rest of the line as a shell command.
: sh ( "command" -- ) 0 parse system ;
\ Runs a shell command, and gives what it printed, in a transient place.
: sh-get ( addr u -- addr' u' ) (sh-get) to $? ;
\ Starts a shell command. The file reads its output if the method is R/O, and else writes its input.
: open-pipe ( addr u fam -- fid ior ) bin r/o bin <>
  ['] (open-pipe) catch dup if >r 2drop drop 0 r> then ;
\ Closes a pipe, and waits for its command to end.
: close-pipe ( fid -- status ior ) dup close-file swap (wait-pipe) swap ;

\ Gives the part of a file name up to its last slash, included.
: dirname ( addr u -- addr u' ) '/' scan-back ;
\ Gives the part of a file name after its last slash.
: basename ( addr u -- addr' u' ) 2dup dirname nip /string ;

\ Gives the height of the terminal.
: rows ( -- u ) form drop ;
\ Gives the width of the terminal.
: cols ( -- u ) form nip ;
\ Gives the time since 1970 in nanoseconds, to the precision of UTIME.
: ntime ( -- ud ) utime 1000 0 d* ;
