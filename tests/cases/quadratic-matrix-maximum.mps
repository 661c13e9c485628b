* max 3 u + 3 v - u^2 - u v - v^2, which is at (1, 1)
NAME HILL
OBJSENSE
 MAX
ROWS
 N gain
 L cap
COLUMNS
 u gain 3 cap 1
 v gain 3 cap 1
RHS
 side cap 5
QMATRIX
 u u -2
 u v -1
 v u -1
 v v -2
ENDATA
