\\ gforth's words for addresses, sized values and structures.

\ The size of a cell in bytes.
4 constant cell ( -- bytes )
\ Steps an address back by one cell.
: cell- ( addr -- previous ) cell - ;
\ Gives how many whole cells fit in so many bytes.
: cell/ ( bytes -- n ) 2 arshift ;
\ Steps an address back by one character.
' 1- alias char- ( addr -- previous )
\ Gives the address of cell u of an array.
: th ( addr u -- addr' ) cells + ;
\ Reads cell u of an array.
: th@ ( addr u -- x ) th @ ;
\ Writes cell u of an array.
: th! ( x addr u -- ) th ! ;
\ Stores true.
: on ( addr -- ) true swap ! ;
\ Stores false.
: off ( addr -- ) false swap ! ;
\ Writes a cell, and gives what it held.
: !@ ( new addr -- old ) dup @ -rot ! ;
\ Adds to a cell, and gives what it held.
: +!@ ( n addr -- old ) dup @ -rot +! ;

\ Extends the sign of the low 8 bits.
: c>s ( x -- n ) 24 lshift 24 arshift ;
\ Extends the sign of the low 16 bits.
: w>s ( x -- n ) 16 lshift 16 arshift ;
\ Extends the sign of the low 32 bits, which are the whole cell.
' noop alias l>s ( x -- n )
\ Reads 8 bits, signed.
: sc@ ( addr -- n ) c@ c>s ;
\ Reads 16 bits, unsigned.
' w@ alias uw@ ( addr -- u )
\ Reads 16 bits, signed.
: sw@ ( addr -- n ) w@ w>s ;
\ Reads 32 bits.
' @ alias l@ ( addr -- u )
\ Reads 32 bits, unsigned.
' @ alias ul@ ( addr -- u )
\ Reads 32 bits, signed.
' @ alias sl@ ( addr -- n )
\ Writes 32 bits.
' ! alias l! ( x addr -- )
\ Reads 64 bits as a double, low cell first.
: xd@ ( addr -- ud ) 2@ swap ;
\ Writes a double as 64 bits, low cell first.
: xd! ( ud addr -- ) >r swap r> 2! ;
\ Converts 16 bits to or from big-endian order.
: wbe ( x -- u ) 8 wrol ;
\ Converts 32 bits to or from big-endian order.
: lbe ( x -- u ) dup 8 rol swap 8 ror $00ff00ff mux ;
\ Converts 64 bits to or from big-endian order.
: xdbe ( ud -- ud' ) lbe swap lbe ;
\ Converts 16 bits to or from little-endian order, which is the machine's.
: wle ( x -- u ) $ffff and ;
\ Converts 32 bits to or from little-endian order, which is the machine's.
' noop alias lle ( x -- u )
\ Converts 64 bits to or from little-endian order, which is the machine's.
' noop alias xdle ( ud -- ud' )
\ The size of 16 bits in bytes.
2 constant /w ( -- bytes )
\ The size of 32 bits in bytes.
4 constant /l ( -- bytes )

\ Rounds an address up to a multiple of n, which is a power of two.
: naligned ( addr n -- aligned ) 1- tuck + swap invert and ;
\ Rounds an address up to a multiple of n, which is a power of two.
' naligned alias nalign ( addr n -- aligned )
\ Rounds an address up to a multiple of n, which is a power of two.
' naligned alias *aligned ( addr n -- aligned )
\ Moves HERE up to a multiple of n, which is a power of two.
: *align ( n -- ) here swap naligned ->here ;
\ Rounds an address up to a boundary that suits any data.
' faligned alias maxaligned ( addr -- aligned )
\ Moves HERE up to a boundary that suits any data.
' falign alias maxalign ( -- )
\ Another name of MAXALIGNED.
' faligned alias cfaligned ( addr -- aligned )
\ Another name of MAXALIGN.
' falign alias cfalign ( -- )
\ Rounds an address up to a 16-bit boundary.
: waligned ( addr -- aligned ) /w naligned ;
\ Moves HERE up to a 16-bit boundary.
: walign ( -- ) /w *align ;
\ Rounds an address up to a 32-bit boundary.
' aligned alias laligned ( addr -- aligned )
\ Moves HERE up to a 32-bit boundary.
' align alias lalign ( -- )

\ Moves HERE to an address.
: ->here ( addr -- ) here - allot ;
\ Lays 16 bits in the dictionary.
: w, ( x -- ) here /w allot w! ;
\ Lays 32 bits in the dictionary.
' , alias l, ( x -- )
\ Lays an address in the dictionary.
' , alias a, ( addr -- )
\ Lays a pair in the dictionary, as 2! would store it.
: 2, ( a b -- ) , , ;
\ Lays a cell that points to a list's first node, and makes that cell the first.
: linked ( list -- ) here swap dup @ , ! ;
\ Lays a copy of u bytes in the dictionary.
: mem, ( addr u -- ) here over allot swap move ;
\ Lays a copy of u bytes in the dictionary, and gives the copy.
: save-mem-dict ( addr u -- addr' u ) here over 2swap mem, ;
\ Gives a copy of u bytes on the heap.
: save-mem ( addr u -- addr' u ) dup allocate throw swap 2dup 2>r move 2r> ;
\ Makes a block of the heap longer, and gives the address of the new part and the whole block.
: extend-mem ( addr u more -- new addr' u' )
  over + >r swap r@ resize throw tuck + swap r> ;
\ Frees the block whose address and size a 2VARIABLE holds, and clears that.
: free-mem-var ( addr -- ) dup 2@ drop ?dup if free throw then 0 0 rot 2! ;

\\ A type is an alignment and a size.

\ The type of a character.
1 1 2constant char% ( -- align size )
\ The type of a cell.
cell cell 2constant cell% ( -- align size )
\ The type of a double.
cell 2 cells 2constant double% ( -- align size )
\ The type of a float.
float float 2constant float% ( -- align size )
\ The type of a double-precision float.
' float% alias dfloat% ( -- align size )
\ The type of a single-precision float.
' cell% alias sfloat% ( -- align size )
\ Starts a structure: the type that has no field.
1 0 2constant struct ( -- align size )
\ Parses a name, and adds a field of the second type to the first. The word adds the field's offset.
: field ( align1 size1 align size "name" -- align2 size2 )
  >r tuck naligned >r max r> r> +field ;
\ Like FIELD, but the word is made by CREATE, and its body holds the offset for a DOES> to use.
: create-field ( align1 size1 align size "name" -- align2 size2 )
  create >r tuck naligned dup , r> + >r max r> ;
\ Parses a name, and defines a word that pushes the finished type.
: end-struct ( align size "name" -- ) over naligned 2constant ;
\ Gives the size of a type.
' nip alias %size ( align size -- size )
\ Gives the alignment of a type.
' drop alias %alignment ( align size -- align )
\ Moves HERE up to the alignment of a type.
: %align ( align size -- ) drop *align ;
\ Reserves room for a type in the dictionary.
: %allot ( align size -- addr ) swap *align here swap allot ;
\ Reserves room for a type on the heap.
: %allocate ( align size -- addr ior ) nip allocate ;
\ Reserves room for a type on the heap, or throws.
: %alloc ( align size -- addr ) %allocate throw ;
\ Parses a name, and adds 16 bits to a structure.
: wfield: ( offset "name" -- offset' ) waligned /w +field ;
\ Parses a name, and adds 32 bits to a structure.
: lfield: ( offset "name" -- offset' ) laligned /l +field ;
\ Like BEGIN-STRUCTURE, but the first field follows those of a structure of this size.
: extend-structure ( size "name" -- struct-sys size ) >r begin-structure r> + ;

\ Gives the highest address that HERE can reach.
: dictionary-end ( -- addr ) here unused + ;
\ Gives the highest address that HERE can reach.
' dictionary-end alias usable-dictionary-end ( -- addr )
