* A comment
NAME demo model
OBJSENSE
    MAX
ROWS
 N cost
 N spare
 L cap
 G need
 E up
 E down
COLUMNS
 x cost 1.5D1 cap 1
 x spare 9 need 2 $ a remark
 m 'MARKER' 'INTORG'
 y cost -2 up 1
 z down 1
 m 'MARKER' 'INTEND'
RHS
 b cost 7 cap 10
 b need 1 up 3
 b down 3
RANGES
 r cap -4 need 2
 r up 2 down -2
BOUNDS
 UP bnd x 1e30
 LO bnd z 2
QUADOBJ
 x x -4
 y x 1
ENDATA
