* min t + e + p s.t. t >= |(3, 4)|, e >= exp(1) and sqrt(p) >= 2
NAME CONES
ROWS
 N cost
COLUMNS
 t cost 1
 three cost 0
 four cost 0
 e cost 1
 one cost 0
 again cost 0
 p cost 1
 unit cost 0
 two cost 0
BOUNDS
 FX b three 3
 FX b four 4
 FX b one 1
 FX b again 1
 FX b unit 1
 FX b two 2
CSECTION norm 0 QUAD
 t
 three
 four
CSECTION growth 0 PEXP
 e
 one
 again
CSECTION root 0.5 PPOW
 p
 unit
 two
ENDATA
