# Subdiffusion: a Caputo derivative of order 1/2 in place of u_t
caputo(u, 1/2) = u_xx
x in [0, pi]
t in [0, 4]
u(x, 0) = sin(x) + sin(2*x)/2
u = 0 on boundary

# A mode decays as a Mittag-Leffler function, which for this order is exp(z^2)*erfc(z).
decay(z) = exp(z^2)*erfc(z)
exact u = decay(sqrt(t))*sin(x) + decay(4*sqrt(t))*sin(2*x)/2
