# Bakodah et al., problem 7.1, with the sign that the paper prints. `burgers check` rejects it: see kink.pde.
nu = 0.01; alpha = 1; c = 0.1
u_t + alpha*u*u_x = nu*u_xx
x in [0, 1]
t in [0, 1]
exact u = (c + 2*nu*tanh(x - c*t))/alpha
