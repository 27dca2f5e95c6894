\ Two plants are built first, then six scenarios of demand are served.
Minimize
 cost: 4 build0 + 6 build1 + 0.5 ship0_0 + 0.125 ship1_0 + 3 short0 + 0.5 ship0_1 + 0.125 ship1_1 + 3 short1 + 0.5 ship0_2 + 0.125 ship1_2 + 3 short2 + 0.5 ship0_3 + 0.125 ship1_3 + 3 short3 + 0.5 ship0_4 + 0.125 ship1_4 + 3 short4 + 0.5 ship0_5 + 0.125 ship1_5 + 3 short5
Subject To
 cap0_0: ship0_0 - build0 <= 0
 cap1_0: ship1_0 - build1 <= 0
 need0: ship0_0 + ship1_0 + short0 >= 10
 cap0_1: ship0_1 - build0 <= 0
 cap1_1: ship1_1 - build1 <= 0
 need1: ship0_1 + ship1_1 + short1 >= 17
 cap0_2: ship0_2 - build0 <= 0
 cap1_2: ship1_2 - build1 <= 0
 need2: ship0_2 + ship1_2 + short2 >= 24
 cap0_3: ship0_3 - build0 <= 0
 cap1_3: ship1_3 - build1 <= 0
 need3: ship0_3 + ship1_3 + short3 >= 31
 cap0_4: ship0_4 - build0 <= 0
 cap1_4: ship1_4 - build1 <= 0
 need4: ship0_4 + ship1_4 + short4 >= 38
 cap0_5: ship0_5 - build0 <= 0
 cap1_5: ship1_5 - build1 <= 0
 need5: ship0_5 + ship1_5 + short5 >= 45
End
