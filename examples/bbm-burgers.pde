# Benjamin-Bona-Mahony-Burgers: a hump of water breaks up into solitary waves, which viscosity wears down.
nu = 0.02
u_t + u_x + u*u_x - u_xxt = nu*u_xx
x in [-30, 90]; periodic x
t in [0, 35]
u(x, 0) = 2*exp(-(x/6)^2)
