\\ Loading files, and search paths.

\ Parses a file name, and interprets the file.
: include ( ... "name" -- ... ) parse-name included ;
\ Parses a file name, and interprets the file unless it has been loaded.
: require ( ... "name" -- ... ) parse-name required ;
\ The same as REQUIRE.
' require alias needs ( ... "name" -- ... )

\ Makes a folder the only one of a search path.
: only-path ( addr u path -- ) dup clear-path also-path ;
\ Parses the name of a folder, and adds it to a search path.
: path+ ( path "folder" -- ) parse-name rot also-path ;
\ Parses folders with | between them, and makes them a search path.
: path= ( path "folders" -- )
  dup clear-path >r parse-name
  begin 2dup s" |" search while 2swap 2 pick - r@ also-path 1 /string repeat 2drop r> also-path ;
\ Parses the name of a folder, and adds it to FPATH.
: fpath+ ( "folder" -- ) fpath path+ ;
\ Parses folders with | between them, and makes them FPATH.
: fpath= ( "folders" -- ) fpath path= ;
\ Prints the folders of FPATH.
: .fpath ( -- ) fpath .path ;
\ Lays an empty search path in the dictionary. It can grow, whatever u is.
: path-allot ( u -- ) here clear-path , ;
\ Looks for a file as INCLUDED does and opens it to read. Gives its full name too.
: open-fpath-file ( addr u -- fid addr' u' 0 | ior ) fpath open-path-file ;
