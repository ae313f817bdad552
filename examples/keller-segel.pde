# Cells of density u climb the gradient of a signal c that they give off, and that diffuses at once.
u_t = (u_x - u*c_x)_x
c_xx - c + u = 0
x in [0, 2.5]
t in [0, 30]
u(x, 0) = 3 + cos(pi*x/2.5)/10
u_n = 0 on boundary
c_n = 0 on boundary
