# Bakodah et al., problem 7.4; Kapoor and Joshi, example 2. Both fields carry one front, at speed 3*a0.
a0 = 0.1
front = a0*(1 - tanh(3/2*a0*(x - 3*a0*t)))
u_t - 2*u*u_x + 5/2*(u*v_x + u_x*v) = u_xx
v_t - 2*v*v_x + 5/2*(u*v_x + u_x*v) = v_xx
x in [-20, 20]
t in [0, 1]
exact u = front
exact v = front
