\\ User variables and cooperative tasks. The tasks that run form a ring through ULINK, which is 0
\\ in a task that is alone or not in the ring.
\\
\\ A task's table, in flash, holds its user pointer and the four sizes given to TASK:. Its ram holds,
\\ going up: the picture of a number, the system's user variables, then from the user pointer the
\\ program's, TIB, PAD and the stacks.

\ The variable that holds the user pointer of the task that is running.
std:variable up ( -- addr )
\ Parses a name, and defines a word that pushes the address n bytes into the running task's user area.
: user ( n "name" -- ) >r : r> ]] literal up @ + ; [[ ;
\ The user variable that holds where the task's return stack ended when it last paused.
(saved-offsets) drop user ssave ( -- addr )
\ The user variable that holds how many cells the task's return stack had when it last paused.
(saved-offsets) nip user rcnt ( -- addr )
\ The user variable that holds the lowest address of the room for the task's return stack.
-12 user rsave ( -- addr )
\ The user variable that holds the user pointer of the next task, or 0 if there is none.
-16 user ulink ( -- addr )
\ The user variable that holds what SP@ gives when the task's stack is empty.
-20 user s0 ( -- addr )
\ The user variable that holds the word that EMIT runs. At first that is TX1.
-24 user 'emit ( -- addr )
\ The user variable that holds the word that KEY runs. At first that is RX1.
-28 user 'key ( -- addr )
\ The user variable that holds the word that KEY? runs. At first that is RX1?.
-32 user 'key? ( -- addr )
\ The user variable that holds the address of the task's TIB.
-36 user tiu ( -- addr )
\ The user variable that holds the start of the picture of a number.
-40 user hp ( -- addr )
\ Internal: the user variable that holds the task's table.
-44 user own-task ( -- addr )
\ Internal: the two user cells that 'SOURCE gives.
-52 user source-cells ( -- addr )
\ Internal: how many bytes of a task's ram lie below its user pointer.
52 1028 + constant /below ( -- u )
\ Internal: where the standard words build this task's picture of a number.
/below negate user hold-area ( -- addr )
\ Internal: where the standard words keep the start of that picture.
' hp alias hold-pointer ( -- addr )
\ Internal: the size of a task's PAD.
256 constant /pad ( -- u )

\ Gives the table of the operator task, which reads the console and the source files.
std:create operator ( -- task )
  (operator-places) drop /below + std:, 512 std:, 0 std:, 0 std:, 128 std:,
\ Gives the table of the running task. Its first cell is the task's user pointer.
: task ( -- task ) own-task @ ;
\ Gives the task's input buffer, which is free for ACCEPT and for scratch.
: tib ( -- addr ) tiu @ ;
\ Gives the size of the task's TIB.
: ti# ( -- u ) task 4 cells + @ ;
\ Gives the task's scratch area, which follows its TIB.
: pad ( -- addr ) tib ti# + ;
\ Gives two cells from which 2@ reads the input buffer, as SOURCE gives it. A store has no effect.
: 'source ( -- addr ) source source-cells 2! source-cells ;
\ Gives the address that one of the running task's user variables has in another task.
: his ( task addr -- addr' ) up @ - swap @ + ;
\ Internal: true in the operator task.
: operator? ( -- flag ) up @ operator @ = ;

\ Internal: lets the task with this user pointer run. Every task waits at this one place.
: switch ( up -- ) (switch) ;
\ Internal: the first task to wait since any did something else, or 0.
std:variable first-waiting ( -- addr )
\ Lets the next task run, if there is one.
: pause ( -- ) ulink @ if 0 first-waiting ! ulink @ switch then ;
\ Internal: PAUSE for a task that waits. When all of them do, the host gets a millisecond's rest.
: idle ( -- )
  first-waiting @ up @ = ulink @ 0= or if (rest) then
  first-waiting @ 0= if up @ first-waiting ! then ulink @ if ulink @ switch then ;

\ Internal: gives the user pointer of a task, or an error if the cell is not one.
: >up ( task -- up )
  dup operator <> if
    dup (flash-room) within if dup cell - @ over = over @ (ram-room) within and else false then
    0= if s" this is not a task" -12 throw-text then
  then @ ;
\ Internal: gives the ULINK of the task with this user pointer.
: >link ( up -- addr ) ulink up @ - + ;
\ Internal: takes the task with this user pointer out of the ring.
: unlink ( up -- )
  dup >link @ 0= over operator @ = or if drop exit then
  dup begin 2dup >link @ <> while >link @ repeat
  >link over >link @ swap ! 0 swap >link !
  operator @ dup >link @ = if 0 operator @ >link ! then ;
\ Internal: switches from a task that has left the ring to the one that followed it, if any did.
: hand-over ( up | 0 -- ) dup 0= if drop operator @ then switch ;
\ Takes a task out of the ring. RUN lets it go on from where it was. The operator cannot be ended.
: end ( task -- )
  >up ulink @ over unlink swap up @ = operator? 0= and if hand-over else drop then ;
\ Ends every task but the operator.
: single ( -- )
  begin operator @ >link @ ?dup while unlink repeat operator? 0= if operator @ switch then ;
\ Internal: ends the tasks that have been forgotten.
: end-forgotten ( -- )
  operator @ >link @ begin dup 0<> over operator @ <> and while
    dup >link @ swap dup (task-word) over own-task up @ - + @
    std:here (flash-room) nip 2dup 2>r within swap 2r> within or if unlink else drop then
  repeat drop ram-dp @ (drop-tasks) ;
\ Puts a task in the ring, after the operator. It goes on at the next PAUSE.
: run ( task -- )
  >up dup operator @ = if drop exit then dup (task-word) drop dup >link @ if drop exit then
  operator @ >link @ ?dup 0= if operator @ then over >link ! operator @ >link ! ;

\ Parses a name, and defines a task. The sizes are in bytes of a 16-bit system: they are doubled
\ here, all but TIB's, and the stacks get room to spare.
: task: ( tib stack return-stack user "name" -- )
  2over 2over or or or $ffffff u> if s" a size is negative or too large" -24 throw-text then
  2* aligned 64 + swap 2* aligned 1024 + rot 2* aligned 512 + 3 roll
  section @ >r ram align here /below + >r
  2over 2over aligned + + + /below + /pad + (/extra-stacks) + ['] allot catch
  r> swap r> section ! throw
  0 constant std:here dup cell - ! i, 3 roll i, rot i, swap i, i, ;
\ Internal: gives each empty vector of the running task its first word.
: default-vectors ( -- )
  'emit @ 0= if ['] tx1 'emit ! then 'key @ 0= if ['] rx1 'key ! then
  'key? @ 0= if ['] rx1? 'key? ! then ;
\ Internal: makes a task's user area the current one, and sets the system's variables in it.
: enter-fresh ( task -- )
  dup @ up ! hold-area /below erase dup own-task ! cell+ @ up @ + tiu ! default-vectors
  hold-area 1024 + hp ! ;
\ Internal: the first word of every task. A task ends when its word returns or throws.
: task-main ( xt -- )
  <# catch ulink @ swap up @ unlink task swap (task-ended)
  begin hand-over ulink @ up @ unlink again ;
\ Makes a task ready to run a word from its start, once RUN is given. A running task is left alone.
: tinit ( xt task -- )
  dup operator = if 2drop exit then dup >up >link @ if 2drop exit then
  up @ >r enter-fresh
  pad aligned /pad + dup rsave ! task 2 cells + @ + task 3 cells + @ + s0 !
  rsave @ dup task 2 cells + @ + s0 @ up @ r> up ! ['] task-main (prepare-task) ;

\ Internal: interprets the rest of the input buffer in Forth, so that its words can pause.
: interpret-rest ( ... -- ... )
  begin parse-name dup while (interpret-name) ?dup if execute then repeat 2drop ;
\ Interprets a string.
: evaluate ( ... addr u -- ... )
  operator? if evaluate exit then
  source 2>r >in @ >r (set-source) ['] interpret-rest catch r> 2r> (set-source) >in ! throw ;
\ Interprets a string, as EVALUATE does.
' evaluate alias interpret ( ... addr u -- ... )
