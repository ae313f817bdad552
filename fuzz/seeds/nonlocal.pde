u_t = u_xx - integral(u, x)*u(0.3, t) + m; m_t = -u_x(1, t); m(0) = 1
x in [0, 1]; t in [0, 1]; u(x, 0) = x; u = 0 on boundary
