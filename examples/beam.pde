# Euler-Bernoulli: a beam on two pins, released from a bent shape, rings down in its first and third modes.
stiffness = 0.1; damping = 0.5
u_tt + damping*u_t + stiffness*u_xxxx = 0
x in [0, 1]
t in [0, 3]
u(x, 0) = sin(pi*x)^3
u_t(x, 0) = 0
u(0, t) = u(1, t) = 0
u_xx(0, t) = u_xx(1, t) = 0
