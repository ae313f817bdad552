# Kapoor and Joshi, example 6: the walls keep their first values, so the outflow sides grow layers.
Re = 1000
u_t + u*u_x + v*u_y = (u_xx + u_yy)/Re
v_t + u*v_x + v*v_y = (v_xx + v_yy)/Re
x, y in [0, 0.5]
t in [0, 0.625]
u(x, y, 0) = sin(pi*x) + cos(pi*y)
v(x, y, 0) = x + y
u(0, y, t) = cos(pi*y); u(0.5, y, t) = 1 + cos(pi*y)
u(x, 0, t) = 1 + sin(pi*x); u(x, 0.5, t) = sin(pi*x)
v(0, y, t) = y; v(0.5, y, t) = 0.5 + y
v(x, 0, t) = x; v(x, 0.5, t) = x + 0.5
