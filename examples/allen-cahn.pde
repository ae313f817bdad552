# Allen-Cahn: two phases form quickly. The narrow domains linger for a long time, and then vanish suddenly.
eps = 0.01
u_t = eps*u_xx + u - u^3
x in [-1, 1]
t in [0, 60]
u(x, 0) = 0.53*x + 0.47*sin(-1.5*pi*x)
u(-1, t) = -1
u(1, t) = 1
