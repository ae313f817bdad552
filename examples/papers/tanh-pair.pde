# The tanh pair of Mittal and Arora, of Cicek et al., and of Kapoor and Joshi (example 1), as they print it.
# The `exact` lines supply the data but are no solution, as `burgers check` shows: see pair-wave.pde.
p = 0.1; q = 0.3; a0 = 0.05
A = a0*(4*p*q - 1)/(4*p - 2)
slope = tanh(A*(x - 2*A*t))
u_t + 2*u*u_x + p*(u*v)_x = u_xx
v_t + 2*v*v_x + q*(u*v)_x = v_xx
x in [-10, 10]
t in [0, 3]
exact u = a0*(1 - slope)
exact v = a0*((2*q - 1)/(2*p - 1) - slope)
