u_t = u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = 0; u(0, t) = 1; u_x(1, t) = 0
output E = integral(u^2/2, x); output front = root(u - 0.5, x); output top = maximum(u_x, x)
event half: u(1, t) = 0.5; stop when E = 0.4
