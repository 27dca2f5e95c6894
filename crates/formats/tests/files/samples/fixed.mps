NAME          FIXED
ROWS
 N  MY COST
 L  ROW 1
COLUMNS
    COL 1     MY COST             1.   ROW 1               2.
    RHS       ROW 1              -3.
RHS
              ROW 1               4.
BOUNDS
 UP SET 1     COL 1               5.
ENDATA
