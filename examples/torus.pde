# The Burgers system in three dimensions. The flow is the gradient of a potential, so Cole and Hopf's transform solves it.
nu = 0.1
phi = 2 + exp(-3*nu*t)*sin(x)*sin(y)*sin(z)
u_t + u*u_x + v*u_y + w*u_z = nu*laplace(u)
v_t + u*v_x + v*v_y + w*v_z = nu*laplace(v)
w_t + u*w_x + v*w_y + w*w_z = nu*laplace(w)
x, y, z in [1, 1 + 2*pi]
periodic
t in [0, 1]
exact u = -2*nu*phi_x/phi
exact v = -2*nu*phi_y/phi
exact w = -2*nu*phi_z/phi
