# Mittal and Arora, example 1; Cicek et al., example 4.1. As u = v, convection and coupling cancel.
u_t - 2*u*u_x + (u*v)_x = u_xx
v_t - 2*v*v_x + (u*v)_x = v_xx
x in [-pi, pi]
t in [0, 3]
exact u = exp(-t)*sin(x)
exact v = exp(-t)*sin(x)
