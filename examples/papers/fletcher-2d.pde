# Kapoor and Joshi, example 4: the front of Fletcher (1983), along a diagonal of the square.
Re = 100
step = 1/(4*(1 + exp((4*y - 4*x - t)*Re/32)))
u_t + u*u_x + v*u_y = (u_xx + u_yy)/Re
v_t + u*v_x + v*v_y = (v_xx + v_yy)/Re
x, y in [0, 1]
t in [0, 0.5]
exact u = 3/4 - step
exact v = 3/4 + step
