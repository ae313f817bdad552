# Kapoor and Joshi, example 8, with the sign of the first u corrected. As v = -u, the convection vanishes.
Re = 500
u_t + u*u_x + v*u_y = (u_xx + u_yy)/Re
v_t + u*v_x + v*v_y = (v_xx + v_yy)/Re
x, y in [-pi, pi]
t in [0, 1]
exact u = -exp(-2*t/Re)*sin(x + y)
exact v = exp(-2*t/Re)*sin(x + y)
