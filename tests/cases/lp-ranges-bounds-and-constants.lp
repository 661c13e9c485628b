\ Every kind of row and bound.
Minimize
 cost: 2 x + 3 y - z[-1,2]
   + 0.5e1 w + 7
Subject To
 floor: x + y >= 2
 band: -1 <= x - y <= 1
 z[-1,2] + w + 1 = 4
Bounds
 -inf <= z[-1,2] <= 5
 w free
 0.25 <= y
Generals
End
