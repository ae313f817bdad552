"""Type a Burgers-type equation; get its Adomian polynomials, its Jacobian and a fast solution with an error bar.

>>> import burgers
>>> text = "u_t + u*u_x = 0.05*u_xx; x in [0, 1]; t in [0, 1]; periodic x; u(x, 0) = sin(2*pi*x)"
>>> burgers.solve(text, accuracy=1e-7).error_estimate < 1e-7
True
"""

from ._ensemble import Ensemble, ensemble
from ._errors import BurgersWarning, Error, FailedError, RefusedError
from ._fit import Fit, FittedParameter, fit
from ._formulas import Adomian, Check, Jacobian, Series, adomian, check, jacobian, series
from ._native import VERSION as _VERSION
from ._problem import Problem
from ._random import RandomField
from ._solution import Solution, solve
from ._sweep import Sweep, compare

__version__ = _VERSION

__all__ = [
    "Adomian",
    "BurgersWarning",
    "Check",
    "Ensemble",
    "Error",
    "FailedError",
    "Fit",
    "FittedParameter",
    "Jacobian",
    "Problem",
    "RandomField",
    "RefusedError",
    "Series",
    "Solution",
    "Sweep",
    "adomian",
    "check",
    "compare",
    "ensemble",
    "fit",
    "jacobian",
    "series",
    "solve",
]
