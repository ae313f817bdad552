# Bakodah et al., problem 7.1: a kink that drifts at speed c. The paper prints the tanh with a plus sign.
nu = 0.01; alpha = 1; c = 0.1
u_t + alpha*u*u_x = nu*u_xx
x in [0, 1]
t in [0, 1]
exact u = (c - 2*nu*tanh(x - c*t))/alpha
