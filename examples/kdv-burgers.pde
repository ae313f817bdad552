# Korteweg-de Vries-Burgers: a bore with more dispersion than viscosity sheds a train of waves behind it.
nu = 0.05; delta = 0.1
u_t + u*u_x + delta*u_xxx = nu*u_xx
x in [-20, 30]
t in [0, 40]
u(x, 0) = (1 - tanh(x))/2
u(-20, t) = 1
u(30, t) = 0; u_x(30, t) = 0
