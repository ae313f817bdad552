# The shallow water equations: a dam breaks. A bore runs downstream, and a rarefaction upstream.
g = 9.81
h_t + q_x = 0
q_t + (q^2/h + g*h^2/2)_x = 0
x in [-5, 5]
t in [0, 0.8]
h(x, 0) = if(x < 0, 2, 1)
q(x, 0) = 0
q(-5, t) = q(5, t) = 0
