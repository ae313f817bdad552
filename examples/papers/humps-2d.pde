# Kapoor and Joshi, example 7. What the paper gives as the solution is only the initial data.
Re = 1000
u_t + u*u_x + v*u_y = (u_xx + u_yy)/Re
v_t + u*v_x + v*v_y = (v_xx + v_yy)/Re
x, y in [0, 1]
t in [0, 0.02]
u(x, y, 0) = sin(pi*x)*sin(pi*y)
v(x, y, 0) = (sin(pi*x) + sin(2*pi*x))*(sin(pi*y) + sin(2*pi*y))
u(0, y, t) = u(1, y, t) = u(x, 0, t) = u(x, 1, t) = 0
v(0, y, t) = v(1, y, t) = v(x, 0, t) = v(x, 1, t) = 0
