* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME sample
OBJSENSE
 MAX
ROWS
 N  o
 L  c_u_c(0)_
 G  c_l_c(1)_
 E  c_e_c(2)_
COLUMNS
     x(0) o 1.5
     x(0) c_u_c(0)_ 1
     x(0) c_e_c(2)_ 4
     x(1) o -2
     x(1) c_u_c(0)_ 2
     x(1) c_l_c(1)_ -0.5
     x(2) o 0.25
     x(2) c_l_c(1)_ 1
     x(3) o 1.0000000000000001e-05
     x(3) c_l_c(1)_ 3
     x(3) c_e_c(2)_ -1
     x(4) o -3
     x(4) c_u_c(0)_ -1
     x(4) c_e_c(2)_ 0.125
     x(5) o 1200
RHS
     RHS c_u_c(0)_ 10
     RHS c_l_c(1)_ -2.5
     RHS c_e_c(2)_ 1
BOUNDS
 LO BOUND x(0) 0
 FR BOUND x(1)
 MI BOUND x(2)
 UP BOUND x(2) -1
 LO BOUND x(3) -3
 UP BOUND x(3) 4
 LO BOUND x(4) 2
 UP BOUND x(4) 2
 LO BOUND x(5) 0
 UP BOUND x(5) 7
QUADOBJ
     x(0) x(0) -2
     x(0) x(1) -1
     x(1) x(1) -4
ENDATA
