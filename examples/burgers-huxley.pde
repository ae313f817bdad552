# Burgers-Huxley: convection and a bistable reaction drive a front at the speed c.
nu = 0.1; alpha = 1; beta = 6; gamma = 0.25
k = (alpha + sqrt(alpha^2 + 8*nu*beta))/(4*nu)
c = nu*k - beta*gamma/k
u_t + alpha*u*u_x = nu*u_xx + beta*u*(1 - u)*(u - gamma)
x in [-2, 4]
t in [0, 3]
exact u = 1/(1 + exp(k*(x - c*t)))
