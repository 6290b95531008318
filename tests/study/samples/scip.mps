* SCIP STATISTICS
*   Problem name     : sample
*   Variables        : 6 (0 binary, 0 integer, 0 implicit integer, 6 continuous)
*   Constraints      : 3
NAME          sample
OBJSENSE
  MAX
ROWS
 N  Obj 
 L  c[0] 
 G  c[1] 
 E  c[2] 
COLUMNS
    x[0]      Obj                            1.5  c[0]                             1 
    x[0]      c[2]                             4 
    x[1]      c[1]                          -0.5  Obj                             -2 
    x[1]      c[0]                             2 
    x[2]      c[1]                             1  Obj                           0.25 
    x[3]      Obj                          1e-05  c[2]                            -1 
    x[3]      c[1]                             3 
    x[4]      Obj                             -3  c[0]                            -1 
    x[4]      c[2]                         0.125 
    x[5]      Obj                           1200 
RHS
    RHS       c[0]                            10  c[1]                          -2.5 
    RHS       c[2]                             1 
BOUNDS
 PL Bound     x[0]                               
 FR Bound     x[1]                               
 MI Bound     x[2]                               
 UP Bound     x[2]                            -1 
 LO Bound     x[3]                            -3 
 UP Bound     x[3]                             4 
 FX Bound     x[4]                             2 
 UP Bound     x[5]                             7 
ENDATA