# Fletcher's oblique front: the two-dimensional Burgers system.
Re = 100
bump = 1/(4*(1 + exp((4*y - 4*x - t)*Re/32)))
u_t + u*u_x + v*u_y = (u_xx + u_yy)/Re
v_t + u*v_x + v*v_y = (v_xx + v_yy)/Re
x in [0, 1]
y in [0, 1]
t in [0, 0.5]
exact u = 3/4 - bump
exact v = 3/4 + bump
