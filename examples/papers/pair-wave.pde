# Bakodah et al., problem 7.3, with a wave that solves the system. It also stands in for tanh-pair.pde.
eta = 2; p = 0.1; q = 0.3; a0 = 0.05
r = (eta - 2*q)/(eta - 2*p)
k = a0*(eta/2 + p*r)
wave = a0*(1 - tanh(k*(x - 2*k*t)))
u_t + eta*u*u_x + p*(u*v_x + u_x*v) = u_xx
v_t + eta*v*v_x + q*(u*v_x + u_x*v) = v_xx
x in [-10, 10]
t in [0, 3]
exact u = wave
exact v = r*wave
