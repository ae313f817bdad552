# Kuramoto-Sivashinsky: long waves grow, short ones decay, and the cells between them wander chaotically.
u_t + u*u_x + u_xx + u_xxxx = 0
x in [0, 16*pi]; periodic x
t in [0, 100]
u(x, 0) = cos(x/8)*(1 + sin(x/8)) + 0.1*cos(x/2)
