\\ The PIC18 assembler. It lays true 16-bit opcodes in flash, which nothing here can run. Inside a
\\ definition they are fenced: a word before them throws, and a branch steps over them.

\ Internal: stands before opcodes in a thread.
: pic18-code ( -- ) s" this word holds PIC18 machine code, which hotforth cannot run" -21 throw-text ;
\ Internal: the variable that holds the operand of the branch over the opcodes being laid, or 0.
std:variable fence ( -- addr )
\ Internal: gives the address of the next opcode.
: code-here ( -- addr )
  in-colon-def? fence @ 0= and if postpone pic18-code postpone branch std:here fence ! 0 i, then
  std:here ;
\ Starts interpreting.
: [ ( -- ) 0 fence ! postpone [ ; immediate
\ Starts compiling.
: ] ( -- ) fence @ 0<> in-colon-def? and if std:align std:here fence @ ! then 0 fence ! ] ;
\ Internal: lays an opcode.
: op, ( x -- ) code-here drop dup ic, 8 rshift ic, ;

\ Internal: lays an instruction that takes a literal.
: literal-op, ( k opcode -- ) swap $ff and or op, ;
\ Internal: lays an instruction that takes a register, a destination or bit, and a bank.
: register-op, ( f d/b a high-byte -- ) swap 1 and or swap 7 and 2* or 8 lshift literal-op, ;
\ Turns a distance in bytes into the field of a branch, whose reach in bytes is the mask. Aborts if
\ the branch cannot reach.
: br? ( distance mask -- field )
  2dup 1 rshift dup invert swap 1+ within s" the branch cannot reach that far" ?abort and 1 rshift ;
\ Internal: lays a branch to a distance from the next instruction.
: relative-op, ( distance opcode -- ) swap $fff br? or op, ;
\ Internal: lays the two halves of a branch to an address.
: absolute-op, ( addr opcode -- )
  swap 1 rshift tuck swap literal-op, 8 rshift $fff and $f000 or op, ;
\ Parses a name, and defines a word ( k -- ) that lays this 16-bit opcode with a literal.
: as1 ( opcode "name" -- ) constant does> literal-op, ;
\ Parses a name, and defines a word ( f d/b a -- ) that lays an instruction with this high byte.
: as3 ( opcode "name" -- ) constant does> register-op, ;
\ Parses a name, and defines a word ( distance -- ) that lays a relative branch with this opcode.
: br2 ( opcode "name" -- ) constant does> relative-op, ;
\ Parses a name, and defines a word ( addr -- ) that lays an absolute branch with this opcode.
: br3 ( opcode "name" -- ) constant does> absolute-op, ;

\ The destination W.
0 constant w, ( -- d )
\ The access bank.
0 constant a, ( -- a )
\ Lays BTFSS, which skips if a bit is set.
$a0 as3 btfss, ( f b a -- )
\ Lays BTFSC, which skips if a bit is clear.
$b0 as3 btfsc, ( f b a -- )
\ Lays BSF, which sets a bit.
$80 as3 bsf, ( f b a -- )
\ Lays BCF, which clears a bit.
$90 as3 bcf, ( f b a -- )
\ Lays MOVF, which reads a register.
$50 as3 movf, ( f d a -- )
\ Lays ANDLW, which masks W.
$0b00 as1 andlw, ( k -- )
\ Lays CALL.
$ec00 br3 call, ( addr -- )
\ Lays GOTO.
$ef00 br3 goto, ( addr -- )
\ Lays RCALL, to a distance in bytes from the next instruction.
$d800 br2 rcall, ( distance -- )
\ Lays BRA, to a distance in bytes from the next instruction.
$d000 br2 bra, ( distance -- )

\ The condition that the zero flag is set.
$e0 constant z, ( -- condition )
\ The condition that the zero flag is clear.
$e1 constant nz, ( -- condition )
\ Gives the opposite condition.
: not, ( condition -- condition' ) 1 xor ;
\ Internal: lays a branch that is taken unless the condition holds.
: unless, ( distance condition -- ) not, 8 lshift swap $1ff br? or op, ;
\ Starts instructions that run only if the condition holds.
: if, ( condition -- addr ) code-here 0 rot unless, ;
\ Ends an IF, or an ELSE, part.
: then, ( addr -- )
  code-here over - 2- over w@ $d000 = if $fff else $1ff then br? over w@ or swap w! ;
\ Starts the instructions that run if the condition of IF, did not hold.
: else, ( addr -- addr' ) code-here 0 bra, swap then, ;
\ Starts a loop of instructions.
: begin, ( -- addr ) code-here ;
\ Goes back to BEGIN, always.
: again, ( addr -- ) code-here - 2- bra, ;
\ Goes back to BEGIN, unless the condition holds.
: until, ( addr condition -- ) swap code-here - 2- swap unless, ;
