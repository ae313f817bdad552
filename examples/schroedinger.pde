# Nonlinear Schrödinger: a bound pair of solitons, which breathes with the period pi/2.
i = sqrt(-1)
i*psi_t + psi_xx/2 + abs(psi)^2*psi = 0
x in [-16, 16]; periodic x
t in [0, pi]
exact psi = 4*exp(i*t/2)*(cosh(3*x) + 3*exp(4*i*t)*cosh(x))/(cosh(4*x) + 4*cosh(2*x) + 3*cos(4*t))
