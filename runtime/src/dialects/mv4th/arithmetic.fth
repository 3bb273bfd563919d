\\ MV4th's arithmetic, strings and number parsing.

\ True if x is zero: the same as 0=.
' 0= alias not ( x -- flag )
\ Keeps the bits that differ between two doubles.
: dxor ( d1 d2 -- d ) rot xor >r xor r> ;
\ Keeps the bits that are set in either double.
: dor ( d1 d2 -- d ) rot or >r or r> ;
\ Keeps the bits that are set in both doubles.
: dand ( d1 d2 -- d ) rot and >r and r> ;

\ Divides, rounding towards zero.
' /s alias /- ( a b -- quotient )
\ Gives the remainder of a division that rounds towards zero, which has the sign of a.
' mods alias rem ( a b -- remainder )
\ Multiplies a by b into a double, and divides that by c, rounding towards zero.
' */mods alias */rem ( a b c -- remainder quotient )
\ Multiplies a by b into a double, and divides that by c, rounding towards zero.
' */s alias */- ( a b c -- quotient )
\ Changes the sign of n if the cell beneath it is negative.
: ?negate ( sign n -- n' ) swap 0< if negate then ;
\ Changes the sign of a double if the cell beneath it is negative.
: ?dnegate ( sign d -- d' ) rot 0< if dnegate then ;
\ Multiplies an unsigned double by an unsigned cell.
: ud* ( ud u -- ud' ) 0 d* ;

\ Copies a string to a counted string.
' place alias >counted ( addr u counted -- )
\ Compares two ranges of u bytes: -1 if the first sorts earlier, 1 if later, 0 if they are the same.
: s= ( addr1 addr2 u -- n ) tuck compare ;

\ Gives the character of a digit from 0 to 35.
: >digit ( n -- char ) dup 9 > 7 and + '0' + ;
\ True if the character is a digit in the current BASE.
: digit? ( char -- flag ) (digit) nip ;
\ Internal: takes a character off the front of a string, if it is there.
: ?prefix ( addr u char -- addr' u' flag )
  over 0> if 2 pick c@ = else drop false then dup >r if 1 /string then r> ;
\ Takes a minus sign off the front of a string. True if there was one.
: ?sign ( addr u -- addr' u' flag ) '-' ?prefix ;
\ Takes a dollar sign off the front of a string. True if there was one.
: ?hex ( addr u -- addr' u' flag ) '$' ?prefix ;
\ Takes a period off the end of a string. True if there was one.
: ?double ( addr u -- addr u' flag ) dup 0> if 2dup + 1- c@ '.' = else false then tuck + swap ;
\ Reads a counted string as the interpreter would. Gives a double and -1, or 1 if the string had a
\ period; or else the string and 0.
: ?dnumber ( counted -- d -1 | d 1 | counted 0 )
  dup count (integer) dup 0= if nip nip exit then >r rot drop r> 2 = if 1 else -1 then ;
\ Reads a counted string as a single number, as the interpreter would.
: ?number ( counted -- n true | counted false )
  dup count (integer) nip 1 = if nip true else drop false then ;
