# Two solutes are fed to a clean column, where they compete for the sites of a Langmuir adsorbent.
D = 0.002
free = 1/(1 + a + 2*b)
(a + 2*a*free)_t + a_x = D*a_xx
(b + 6*b*free)_t + b_x = D*b_xx
x in [0, 1]
t in [0, 1.5]
feed = tanh((t/0.05)^2)
a(x, 0) = 0; b(x, 0) = 0
a(0, t) - D*a_x(0, t) = feed
b(0, t) - D*b_x(0, t) = feed
a_x(1, t) = 0; b_x(1, t) = 0
