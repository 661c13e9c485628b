* min -u - v s.t. u^2 + u v + v^2 <= 3
NAME ELLIPSE
ROWS
 N cost
 L disc
COLUMNS
 u cost -1
 v cost -1
RHS
 side disc 3
QCMATRIX disc
 u u 1
 u v 0.5
 v u 0.5
 v v 1
ENDATA
