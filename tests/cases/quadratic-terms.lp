\ u = 1 / 2, by the parabola; t = 5 and s = 9 / 2, by their cones
Minimize
 cost: - u + t + s - 9 + [ 2 u ^ 2 ] / 2
Subject To
 norm: [ a ^ 2 + b ^ 2 - t ^ 2 ] <= 0
 rotated: [ a ^ 2 - 2 s * w ] <= 0
Bounds
 a = 3
 b = 4
 w = 1
End
