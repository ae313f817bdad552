# Mittal and Arora, example 3; Cicek et al., example 4.3; Kapoor and Joshi, example 3. Each field starts as an arch
# over its own half of the interval. There is no closed form.
eta = 2; p = 10; q = 10
u_t + eta*u*u_x + p*(u*v)_x = u_xx
v_t + eta*v*v_x + q*(u*v)_x = v_xx
x in [0, 1]
t in [0, 0.4]
u(x, 0) = if(x <= 0.5, sin(2*pi*x), 0)
v(x, 0) = if(x <= 0.5, 0, -sin(2*pi*x))
u(0, t) = u(1, t) = 0
v(0, t) = v(1, t) = 0
