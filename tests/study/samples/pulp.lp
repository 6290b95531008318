\* sample *\
Maximize
OBJ: 1.5 x_0_ - 2 x_1_ + 0.25 x_2_ + 1e-05 x_3_ - 3 x_4_ + 1200 x_5_
Subject To
_C1: x_0_ + 2 x_1_ - x_4_ <= 10
_C2: - 0.5 x_1_ + x_2_ + 3 x_3_ >= -2.5
_C3: 4 x_0_ - x_3_ + 0.125 x_4_ = 1
Bounds
 x_1_ free
 -inf <= x_2_ <= -1
 -3 <= x_3_ <= 4
 x_4_ = 2
 x_5_ <= 7
End
