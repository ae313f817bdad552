# A viscous front travels across the interval. The exact solution supplies the initial and boundary data, and the
# errors are measured against it.
nu = 0.005
u_t = nu*u_xx - u*u_x
x in [0, 1]
t in [0, 1]
exact u = (1 - tanh((x - 1/4 - t/2)/(4*nu)))/2
