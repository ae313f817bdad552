# The porous medium equation: Barenblatt's mound spreads at a finite speed, with a sharp edge.
u_t = (u^2)_xx
x in [-8, 8]
t in [1, 8]
u(-8, t) = u(8, t) = 0
exact u = max(0, 1 - x^2/(12*t^(2/3)))/t^(1/3)
