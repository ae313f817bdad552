# Gray-Scott: v feeds on u, and two seeds of it grow into a winding ring.
Du = 0.2; Dv = 0.1; F = 0.04; k = 0.06
seeds = exp(-((x - 4)^2 + (y - 3)^2)/16) + exp(-((x + 5)^2 + (y + 4)^2)/10)
u_t = Du*(u_xx + u_yy) - u*v^2 + F*(1 - u)
v_t = Dv*(v_xx + v_yy) + u*v^2 - (F + k)*v
x, y in [-20, 20]; periodic x, y
t in [0, 600]
u(x, y, 0) = 1 - seeds/2
v(x, y, 0) = seeds/2
