\ A small integer model, which version 0.1.0 split by detection.
Maximize
 value: 9 take0_0 + 23 take0_1 + 30 take0_2 + 29 take0_3 + 7 take0_4 + 13 take1_0 + 8 take1_1 + 20 take1_2 + 29 take1_3 + 19 take1_4 + 20 take2_0 + 25 take2_1 + 17 take2_2 + 30 take2_3 + 11 take2_4 + 1 sell0 + 2 sell1 + 3 sell2
Subject To
 sack0: 4 take0_0 + 10 take0_1 + 3 take0_2 + 17 take0_3 + 16 take0_4 + sell0 <= 31
 stock0: sell0 - keep0 <= 2
 store0: keep0 + spare0 <= 9
 spares0: spare0 - sell0 >= -4
 sack1: 9 take1_0 + 9 take1_1 + 12 take1_2 + 15 take1_3 + 15 take1_4 + sell1 <= 31
 stock1: sell1 - keep1 <= 2
 store1: keep1 + spare1 <= 9
 spares1: spare1 - sell1 >= -4
 sack2: 3 take2_0 + 14 take2_1 + 10 take2_2 + 7 take2_3 + 14 take2_4 + sell2 <= 31
 stock2: sell2 - keep2 <= 2
 store2: keep2 + spare2 <= 9
 spares2: spare2 - sell2 >= -4
 budget: 4 sell0 + 2 sell1 + 6 sell2 <= 31
Binary
 take0_0 take0_1 take0_2 take0_3 take0_4 take1_0 take1_1 take1_2 take1_3 take1_4 take2_0 take2_1 take2_2 take2_3 take2_4
End
