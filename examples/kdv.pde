# Korteweg-de Vries: a tall soliton overtakes a short one, and both keep their shapes.
u_t + 6*u*u_x + u_xxx = 0
x in [-20, 20]; periodic x
t in [-0.8, 0.8]
exact u = 12*(3 + 4*cosh(2*x - 8*t) + cosh(4*x - 64*t))/(3*cosh(x - 28*t) + cosh(3*x - 36*t))^2
