import pickle

import numpy as np
import pytest

import burgers

DECAY = "k = 1; c = 1; y_t = -k*y; y(0) = c; t in [0, 3]"
T = np.linspace(0.1, 3, 30)
Y = 2 * np.exp(-0.5 * T) + 0.01 * np.random.default_rng(0).standard_normal(30)


def test_a_sensitivity_survives_settings_pickles_and_ensembles():
    assert burgers.solve(DECAY, sensitivity="k")["dy_dk"] == pytest.approx([-3 * np.exp(-3)], abs=1e-5)
    problem = pickle.loads(pickle.dumps(burgers.Problem(DECAY).sensitivity("k", "c")))
    assert burgers.solve(problem, parameters={"k": "1/2"})["dy_dc"] == pytest.approx([np.exp(-1.5)], abs=1e-5)
    members = burgers.ensemble(problem, parameters={"k": [0.5, 1]})
    assert members["dy_dc"].ravel() == pytest.approx(np.exp([-1.5, -3]), abs=1e-5)


def test_a_fit_has_the_errors_of_the_closed_form(tmp_path):
    fit = burgers.fit(DECAY, {"t": T, "y": Y}, "k, c")
    k, c = fit.values.values()
    slopes = np.column_stack([-c * T, np.ones(30)]) * np.exp(-k * T)[:, None]
    residuals = Y - c * np.exp(-k * T)
    errors = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)) * (residuals @ residuals) / 28)
    assert np.all(abs(np.linalg.lstsq(slopes, residuals, rcond=None)[0]) < 0.05 * errors)
    assert [own.standard_error for own in fit.parameters.values()] == pytest.approx(errors, rel=0.01)
    assert fit.residuals == pytest.approx(residuals, abs=1e-3)
    assert fit.problem.parameters == fit.values == pickle.loads(pickle.dumps(fit)).values
    fit.plot(tmp_path / "fit.svg")
    assert "residuals" in (tmp_path / "fit.svg").read_text(encoding="utf-8")


def test_a_frame_a_file_and_a_dictionary_give_one_fit(tmp_path):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"y": np.where(T[3] == T, np.nan, Y), "remark": "dry"}, index=pandas.Index(T, name="t"))
    frame.to_csv(tmp_path / "readings.csv")
    listed = {"t": T, "y": [None if row == 3 else y for row, y in enumerate(Y.tolist())]}
    first, *others = (burgers.fit(DECAY, data, ["k", "c"]) for data in (frame, tmp_path / "readings.csv", listed))
    assert len(first.residuals) == 29
    assert [other.values for other in others] == [first.values] * 2


def test_bounds_and_mistakes():
    with pytest.warns(burgers.BurgersWarning, match="`k` ends at its bound"):
        assert burgers.fit(DECAY, {"t": T, "y": Y}, "k c", bounds={"k": (0.6, None)}).values["k"] == 0.6
    with pytest.raises(burgers.RefusedError, match="no single column for `t`"):
        burgers.fit(DECAY, {"y": Y}, "k")
