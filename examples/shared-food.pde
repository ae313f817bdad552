# A population that spreads slowly, and competes for food over the whole habitat.
u_t = u_xx/200 + u*(1 - integral(u, x))
x in [0, 1]; t in [0, 8]
u(x, 0) = 0.1*(1 + cos(2*pi*x))^2/3
u_x = 0 on boundary
output total = integral(u, x)
event half: total = 1/2
