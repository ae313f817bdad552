import numpy as np
import pytest

import burgers


def test_a_two_point_problem_is_solved_and_judged():
    solution = burgers.solve("y'' + exp(y) = 0; y(0) = 0; y(1) = 0", accuracy=1e-9)
    assert solution.probe("y", 0.5, 0) == pytest.approx(0.14053921440047168, abs=1e-9)
    assert solution.stable is True


def test_a_problem_in_time_has_a_steady_state():
    solution = burgers.solve("u_t = u_xx + 2; x in [0, 1]; t in [0, 1]; u(x, 0) = 0; u = 0 on boundary", steady=True)
    assert solution.probe("u", 0.5, 0) == pytest.approx(0.25)
    assert solution.growth_rate == pytest.approx(-(np.pi**2), rel=1e-3)


def test_a_field_needs_no_time_derivative():
    solution = burgers.solve("u_t = -v; v^3 + v = u^3 + u; u(0) = 1; t in [0, 1]", accuracy=1e-7)
    assert solution.probe("v", (), 1) == pytest.approx(np.exp(-1), abs=1e-7)
    assert solution.stable is None
