\ Three depots may be opened to serve five shops. Each shop is served by one depot.
Minimize
 cost: 40 open_north + 35 open_east + 45 open_south
  + 4 north_1 + 6 north_2 + 9 north_3 + 12 north_4 + 8 north_5
  + 9 east_1 + 5 east_2 + 4 east_3 + 8 east_4 + 11 east_5
  + 11 south_1 + 10 south_2 + 7 south_3 + 3 south_4 + 4 south_5
Subject To
 north: 5 north_1 + 4 north_2 + 6 north_3 + 3 north_4 + 5 north_5 - 14 open_north <= 0
 east: 5 east_1 + 4 east_2 + 6 east_3 + 3 east_4 + 5 east_5 - 12 open_east <= 0
 south: 5 south_1 + 4 south_2 + 6 south_3 + 3 south_4 + 5 south_5 - 16 open_south <= 0
 shop_1: north_1 + east_1 + south_1 = 1
 shop_2: north_2 + east_2 + south_2 = 1
 shop_3: north_3 + east_3 + south_3 = 1
 shop_4: north_4 + east_4 + south_4 = 1
 shop_5: north_5 + east_5 + south_5 = 1
Binary
 open_north open_east open_south
 north_1 north_2 north_3 north_4 north_5
 east_1 east_2 east_3 east_4 east_5
 south_1 south_2 south_3 south_4 south_5
End
