# Aliyi and Muleta's example: a sine steepens into a layer at the right wall, about eps wide.
eps = 0.01
u_t + u*u_x = eps*u_xx
x in [0, 1]
t in [0, 1]
u(x, 0) = sin(pi*x)
u(0, t) = u(1, t) = 0
exact u = cole_hopf
