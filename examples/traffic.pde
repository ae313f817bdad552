# Lighthill-Whitham-Richards traffic on a ring road: cars brake in a shock behind a queue, and fan out ahead of it.
rho_t + (rho*(1 - rho))_x = 0
x in [0, 4]; periodic x
t in [0, 2]
rho(x, 0) = if(1.5 < x < 2.5, 1, 0.25)
