// The twin of locals.fs, in dialect bv.
: mix { a b -- n } int: sum } 16 for a i * b xor +> sum next sum ;
: main ( -- n ) 0 20000 for i 77 mix + next ;
