g = table("g.csv", between="cubic"); k = table("k.csv")
u_t = (k(x, u)*u_x)_x + sum(sin(j*x)/j, j, 1, 3) + mod(t, 0.5)*floor(2*x)
x in [0, 1]; t in [0, 1]; u(x, 0) = 0; u(0, t) = g(t); u_x(1, t) = 0
