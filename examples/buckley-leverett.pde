# Buckley-Leverett: water displaces oil. The flux is not convex, so a shock leads and a rarefaction follows it.
M = 0.5
flux = s^2/(s^2 + M*(1 - s)^2)
s_t + flux_x = 0
x in [0, 1]
t in [0, 0.5]
s(x, 0) = if(x < 0.1, 1, 0)
s(0, t) = 1
