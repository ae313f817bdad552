# Cahn-Hilliard: a mixture separates into two phases, whose domains coarsen while the amount of each is conserved.
gamma = 0.02
mu = u^3 - u - gamma*u_xx
u_t = mu_xx
x in [0, 2*pi]; periodic x
t in [0, 3]
u(x, 0) = 0.1 + 0.1*cos(5*x) + 0.05*sin(3*x) + 0.05*cos(2*x + 1)
