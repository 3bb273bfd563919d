\\ Division that rounds towards zero.

\ Gives the remainder, which has the sign of a, and the quotient, rounded towards zero.
' /mods alias /mod ( a b -- remainder quotient )
\ Divides, rounding towards zero.
' /s alias / ( a b -- quotient )
\ Gives the remainder of a division that rounds towards zero, which has the sign of a.
' mods alias mod ( a b -- remainder )
\ Multiplies a by b into a double, and divides that by c, rounding towards zero.
' */mods alias */mod ( a b c -- remainder quotient )
\ Multiplies a by b into a double, and divides that by c, rounding towards zero.
' */s alias */ ( a b c -- quotient )
\ Changes the sign of n if the cell on top is negative.
: ?negate ( n sign -- n' ) 0< if negate then ;
\ Changes the sign of a double if the cell on top is negative.
: ?dnegate ( d sign -- d' ) 0< if dnegate then ;
