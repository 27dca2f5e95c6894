\ Model ferries
\ LP format - for model browsing. Use MPS format to capture full model detail.
Minimize
  gen + 2 Kiel-Oslo + 3 week-1 + 4 2031-05 + 5 R+D + 6 inf
   + [ 2 Kiel-Oslo ^2 + 4 Kiel-Oslo * week-1 ] / 2
Subject To
 north-bound: Kiel-Oslo - week-1 + 2031-05 >= -1
Lazy Constraints
 first: gen + R+D <= 5
Lazy Constraints 3
 third: inf + 2 Kiel-Oslo <= 8
Bounds
 -infinity <= week-1 <= 7
 R+D free
 inf <= 9
Binaries
 gen
Generals
 2031-05 Kiel-Oslo
End
