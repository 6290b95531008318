\ SCIP STATISTICS
\   Problem name     : sample
\   Variables        : 6 (0 binary, 0 integer, 0 implicit integer, 6 continuous)
\   Constraints      : 3
Maximize
 Obj: +1.5 x[0] -2 x[1] +0.25 x[2] +1e-05 x[3] -3 x[4] +1200 x[5]
Subject to
 c[0]: +1 x[0] +2 x[1] -1 x[4] <= +10
 c[1]: -0.5 x[1] +1 x[2] +3 x[3] >= -2.5
 c[2]: +4 x[0] -1 x[3] +0.125 x[4] = +1
Bounds
 x[1] free
 -inf <= x[2] <= -1
 -3 <= x[3] <= 4
 2 <= x[4] <= 2
 0 <= x[5] <= 7
End
