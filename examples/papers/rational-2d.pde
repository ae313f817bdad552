# Kapoor and Joshi, example 5: two planes whose slopes become infinite at t = 1/sqrt(2).
Re = 100
u_t + u*u_x + v*u_y = (u_xx + u_yy)/Re
v_t + u*v_x + v*v_y = (v_xx + v_yy)/Re
x, y in [0, 0.5]
t in [0, 0.4]
exact u = (x + y - 2*x*t)/(1 - 2*t^2)
exact v = (x - y - 2*y*t)/(1 - 2*t^2)
