# Fisher-KPP: a population invades empty ground, in the wave of speed 5/sqrt(6) that has a closed form.
u_t = u_xx + u*(1 - u)
x in [-20, 40]
t in [0, 12]
exact u = 1/(1 + exp(x/sqrt(6) - 5*t/6))^2
