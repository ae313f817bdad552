"""Problems whose answers are known."""

from pathlib import Path

import numpy as np

REPOSITORY = Path(__file__).parents[2]

WOOD = """nu = 0.1; u_t + u*u_x = nu*u_xx; x in [0, 1]; t in [0, 1]; u(0, t) = 0; u(1, t) = 0
exact u = 2*nu*pi*exp(-pi^2*nu*t)*sin(pi*x)/(2 + exp(-pi^2*nu*t)*cos(pi*x))"""

RING = "nu = 0.05; u_t + u*u_x = nu*u_xx; x in [0, 1]; t in [0, 0.5]; periodic x; u(x, 0) = sin(2*pi*x)"

HEAT = "k = 1; u_t = k*u_xx; x in [0, 2*pi]; t in [0, 1]; periodic x"

# No symmetry could hide swapped axes.
PLATE = "u_t = 0.1*(u_xx + u_yy); x in [0, 2*pi]; y in [0, pi]; t in [0, 1]; periodic x, y"

# It blows up at t = 1/c.
BLOW_UP = "c = 1; y_t = c*y^2; y(0) = 1; t in [0, 2]"


def wood(nu, x, t):
    decay = np.exp(-(np.pi**2) * nu * t)
    return 2 * nu * np.pi * decay * np.sin(np.pi * x) / (2 + decay * np.cos(np.pi * x))


def plate(x, y, t=0):
    return np.exp(-0.5 * t) * np.sin(x) * np.cos(2 * y)
