\ SCAN for the ends of lines, in a text that RESIZE has grown a line at a time.
40 constant width
: add-line ( addr u -- addr' u' ) tuck width + resize throw 2dup + dup width 'a' fill  10 swap width + 1- c!  swap width + ;
: lines ( addr u -- n ) 0 >r begin 10 scan dup while 1 /string r> 1+ >r repeat 2drop r> ;
: main ( -- n ) 0 500 0 do 0 0 50 0 do add-line loop over swap lines swap free throw + loop ;
