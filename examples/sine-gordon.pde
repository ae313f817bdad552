# Sine-Gordon: a breather, which is a kink and an antikink bound together.
omega = 0.5
k = sqrt(1 - omega^2)
u_tt = u_xx - sin(u)
x in [-10, 10]
t in [0, 22]
exact u = 4*atan(k/omega*sin(omega*t)*sech(k*x))
