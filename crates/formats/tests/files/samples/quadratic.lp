\ A comment
Maximize
 gain: 3 x - y[1,-2] + [ - 4 x ^ 2 + 2 x * z ] / 2 + 5
Subject To
 cap: x + 2 y[1,-2] - 1 <= 9
 -2 <= x - z + x <= 1e30
 c2: z
   = 1.5e1
Bounds
 -inf <= x <= 4
 z free
General
 z
Binary
 y[1,-2]
End
