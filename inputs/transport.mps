* Two plants supply three towns, at a least cost of 125.
NAME transport
ROWS
 N cost
 E north
 E south
 E town1
 E town2
 E town3
COLUMNS
 north_1 cost 2 north 1
 north_1 town1 1
 north_2 cost 4 north 1
 north_2 town2 1
 north_3 cost 5 north 1
 north_3 town3 1
 south_1 cost 3 south 1
 south_1 town1 1
 south_2 cost 1 south 1
 south_2 town2 1
 south_3 cost 7 south 1
 south_3 town3 1
RHS
 amount north 20 south 30
 amount town1 10 town2 25
 amount town3 15
ENDATA
