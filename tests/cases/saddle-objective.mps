NAME SADDLE
ROWS
 N cost
COLUMNS
 calm cost 1
 rider cost 1
 horse cost 1
QUADOBJ
 calm calm 1
 rider rider 1
 rider horse 2
 horse horse 1
ENDATA
