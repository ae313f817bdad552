import pickle

import numpy as np
import pytest

import burgers

FREE = "i = sqrt(-1); i*psi_t = -psi_xx; x in [0, 2*pi]; periodic x; t in [0, 1]"
X = np.linspace(0, 2 * np.pi, 32, endpoint=False)


def wave(x):
    return np.exp(2j * x)


@pytest.mark.parametrize("data", [wave, wave(X), wave(X).tolist()])
def test_complex_data_give_a_complex_result(data):
    problem = pickle.loads(pickle.dumps(burgers.Problem(FREE, initial={"psi": data})))
    result = burgers.solve(problem)
    assert result.fields == ("psi_re", "psi_im")
    assert result["psi"][0] == pytest.approx(wave(result.coords["x"] - 2), abs=1e-5)


def test_an_ensemble_of_complex_arrays():
    result = burgers.ensemble(FREE, initial={"psi": np.array([wave(X), np.cos(X)])})
    assert result["psi"][:, 0] == pytest.approx(np.array([wave(X - 2), np.cos(X) * np.exp(-1j)]), abs=1e-5)


def test_a_real_field_takes_no_complex_data():
    with pytest.raises(TypeError, match="must be real"):
        burgers.solve("u_t = u_xx; x in [0, 2*pi]; periodic x; t in [0, 1]", initial={"u": wave(X)})
