import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA

import tsinv
from tests import oracles
from tsinv import VarmaProcess, errors

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "r-arima.json").read_text())


def roots(*values):
    return np.poly(values)[1:]


def precise_loglike(process, y):
    """Durbin-Levinson in 60 digits; with gaps, a Cholesky factor of the observed part."""
    with mpmath.workdps(60):
        T = oracles.precise_toeplitz(process, len(y))
        seen = np.flatnonzero(~np.isnan(y)).tolist()
        if len(seen) < len(y):
            root = mpmath.cholesky(mpmath.matrix([[T[i, j] for j in seen] for i in seen]))
            white = mpmath.lu_solve(root, mpmath.matrix(y[seen].tolist()))
            terms = [2 * mpmath.log(root[i, i]) + white[i] ** 2 for i in range(len(seen))]
        else:
            gamma, past, terms = [T[k, 0] for k in seen], y.tolist(), []
            phi, variance = [], gamma[0]
            for t in seen:
                error = past[t] - mpmath.fdot(phi, past[:t][::-1])
                terms.append(mpmath.log(variance) + error**2 / variance)
                if t + 1 < len(y):
                    partial = (gamma[t + 1] - mpmath.fdot(phi, gamma[t:0:-1])) / variance
                    phi = [a - partial * b for a, b in zip(phi, phi[::-1], strict=True)] + [partial]
                    variance *= 1 - partial**2
        return float(-(mpmath.fsum(terms) + len(seen) * mpmath.log(2 * mpmath.pi)) / 2)


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: f"{case['series']}{case['order']}")
def test_r_reference_values(case):
    model = ARIMA(
        np.array(case["endog"], dtype=float),
        case["exog"] and np.array(case["exog"]),
        order=case["order"],
        seasonal_order=case["seasonal_order"],
        trend=case["trend"],
    )
    results = model.filter(case["params"], cov_type="none")
    assert_allclose(tsinv.loglike(results), case["exact_loglike"], rtol=1e-10)


HARD = {
    "unit MA root": (VarmaProcess(ma=[-1.0]), 200),
    "double unit MA root": (VarmaProcess([0.3], [-2.0, 1.0]), 200),
    "triple unit MA root": (VarmaProcess(ma=[-3.0, 3.0, -1.0]), 200),
    "fourfold pole at 0.99": (VarmaProcess(ma=roots(*[0.99] * 4)), 200),
    "poles 1e-5 apart": (VarmaProcess([0.4], roots(0.7, 0.70001)), 60),
    "pole at 0.01": (VarmaProcess([0.5, -0.3, 0.1], [-0.01]), 60),
    "double AR root at 0.999": (VarmaProcess(-roots(0.999, 0.999), [0.4]), 60),
    "triple AR root at 0.999": (VarmaProcess(-roots(*[0.999] * 3)), 60),
    "AR root at 1 - 1e-9": (VarmaProcess([1 - 1e-9], [0.2]), 60),
    "n below the order": (VarmaProcess([0.3, 0.2, -0.1, 0.1], [0.5] * 5), 2),
    "cancelling factors": (VarmaProcess([0.9], [-0.9]), 30),
    "outside MA root": (VarmaProcess([0.2], roots(3.0, -1.0)), 100),
    "seasonal unit MA roots": (VarmaProcess(ma=[-1.0], seasonal=[([], [-1.0], 12)]), 131),
    "seasonal AR roots": (VarmaProcess([0.999], seasonal=[([0.999], [-0.5], 4)]), 61),
    "seasonal, triple AR root": (VarmaProcess(-roots(*[0.999] * 3), seasonal=[([], [0.5], 4)]), 61),
    "seasonal, triple MA root": (
        VarmaProcess(ma=[-3.0, 3.0, -1.0], seasonal=[([0.5], [], 4)]),
        200,
    ),
    "n below the period": (VarmaProcess([0.5], [0.2], seasonal=[([0.6], [0.3], 12)]), 7),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_cases_against_60_digits(name):
    process, n = HARD[name]
    for y in (process.simulate(n, 1), np.random.default_rng(2).standard_normal(n)):
        assert_allclose(tsinv.loglike(process, y), precise_loglike(process, y), rtol=1e-8)


@pytest.mark.parametrize("name", [name for name in HARD if HARD[name][1] > 10])
def test_hard_cases_with_gaps(name):
    process = HARD[name][0]
    y = process.simulate(40, 3)
    y[1::2][:-1] = y[10:17] = np.nan
    assert_allclose(tsinv.loglike(process, y), precise_loglike(process, y), rtol=1e-8)


@pytest.mark.parametrize("gaps", [[], [9, 50]])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("bits", [20, 27, 33])
def test_a_seasonal_ar_root_near_the_circle_under_a_short_factor(bits, sign, gaps):
    """Dyadic coefficients multiply out exactly for the oracle."""
    seasonal = [sign * (1 - 2.0**-bits)], [-sign * 0.9375], 4
    process = VarmaProcess([-0.75], [0.96875], seasonal=[seasonal])
    y = np.random.default_rng(0).normal(size=70) + 3 * np.sin(np.arange(70) * np.pi / 2)
    y[gaps] = np.nan
    assert tsinv.loglike(process, y) == pytest.approx(precise_loglike(process, y), abs=1e-5)


def test_a_fit_to_a_fixed_pattern_does_not_climb_into_rounding():
    pattern = 3 * np.random.default_rng(30).standard_normal(24)
    y = np.resize(pattern, 400) + VarmaProcess([0.8], [0.3]).simulate(400, 30)
    results = tsinv.ARIMA(y, None, (1, 0, 1), [(1, 0, 1, 6), (1, 0, 1, 24)], "n").fit()
    assert results.converged
    assert results.llf == pytest.approx(precise_loglike(results.process, y), abs=1e-3)


def test_lost_digits_are_reported_by_every_way_to_a_likelihood():
    """Four MA roots and an AR root meet at 1. The error is about 0.01."""
    process = VarmaProcess([0.99], [-2.0, 1.0], seasonal=[([], [-2.0, 1.0], 24)])
    y = process.simulate(750, 1)
    model = tsinv.ARIMA(y, order=(1, 0, 2), seasonal_order=(0, 0, 2, 24), trend="n")
    params = [0.99, -2, 1, -2, 1, 1]
    fixed = dict(zip(model.param_names[:-1], params, strict=False))
    for way in (
        lambda: tsinv.loglike(process, y),
        lambda: model.loglike(params),
        lambda: model.filter(params),
        lambda: model.fit(fixed_params=fixed),
    ):
        with pytest.warns(errors.PrecisionWarning, match="may be off by"):
            way()


@pytest.mark.parametrize("own", [1e-2, 1e-3, 1e-6])
def test_nearly_collinear_series_are_right_or_reported(own):
    cholesky = np.array([[1, 0, 0], [1, own, 0], [-1, 1, 1]])
    ar = [[[0.5, 0.3, -0.2], [-0.4, 0.2, 0.3], [0.1, -0.5, 0.4]]]
    process = VarmaProcess(ar, cov=cholesky @ cholesky.T)
    y = process.simulate(30, 0)
    if own < 1e-4:
        with pytest.warns(errors.PrecisionWarning, match="repeats the others"):
            tsinv.loglike(process, y)
    else:
        expected = oracles.gaussian_loglike(oracles.toeplitz(process, 30), y)
        assert_allclose(tsinv.loglike(process, y), expected, rtol=0, atol=1e-4)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.integers(0, 2**32),
    st.integers(1, 3),
    st.tuples(st.integers(0, 2), st.integers(1, 2)),
    st.booleans(),
    st.sampled_from([0.8, 1.0, 1.7]),
    st.sampled_from([0, 0.3]),
)
def test_random_models_against_dense(seed, d, order, complex_, ma_radius, share):
    process = oracles.random_model(seed, d, *order, complex_, ma_radius=ma_radius)
    process = VarmaProcess(process.ar, process.ma, process.cov)
    rng = np.random.default_rng(seed)
    y = oracles.random_array(rng, (25, d), complex_)
    y[1:][rng.random((24, d)) < share] = np.nan
    expected = oracles.gaussian_loglike(oracles.toeplitz(process, 25), y.ravel())
    assert_allclose(tsinv.loglike(process, y), expected, rtol=1e-9)


@pytest.mark.parametrize("periods", [(4, 12), (3, 7), (7, 5), (2, 3), (2, 6, 9)])
def test_several_periods_against_dense(periods):
    seasonal = [([0.5 - 0.2 * i], [0.3 * i - 0.4], s) for i, s in enumerate(periods)]
    process = VarmaProcess([0.6], [0.3], 2.0, seasonal)
    y = process.simulate(100, 0)
    expected = oracles.gaussian_loglike(oracles.toeplitz(process, 100), y)
    assert_allclose(tsinv.loglike(process, y), expected, rtol=1e-11)


@pytest.mark.parametrize("ar", [0.5, 0.5j])
def test_complex_data_with_a_long_season(ar):
    process = VarmaProcess([ar], seasonal=[([], [-0.4], 70)])
    y = oracles.random_array(np.random.default_rng(0), (150,), True)
    y[80] = np.nan
    expected = oracles.gaussian_loglike(oracles.toeplitz(process, 150), y)
    assert_allclose(tsinv.loglike(process, y), expected, rtol=1e-10)


def test_a_period_of_a_year_of_hours_is_its_phases():
    y = np.random.default_rng(0).standard_normal(3 * 8760)
    T = oracles.toeplitz(VarmaProcess([0.5], [-0.3]), 3)
    phases = y.reshape(3, 8760)
    quadratic = np.sum(phases * np.linalg.solve(T, phases))
    expected = -(8760 * np.linalg.slogdet(2 * np.pi * T)[1] + quadratic) / 2
    # Cancelling short factors leave the process alone, yet go through the coupling.
    process = VarmaProcess([0.7], [-0.7], seasonal=[([0.5], [-0.3], 8760)])
    assert_allclose(tsinv.loglike(process, y), expected, rtol=1e-12)


@pytest.mark.parametrize("gaps", [0, 3])
@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize(
    "process",
    [tsinv.FarimaProcess(0.3, [0.4]), tsinv.SpectralProcess(lambda t: np.exp(0.8 * np.cos(t)))],
    ids=["farima", "bloomfield"],
)
def test_processes_that_are_not_rational(process, gaps, complex_):
    y = oracles.random_array(np.random.default_rng(1), (40,), complex_)
    y[5 : 5 + 4 * gaps : 4] = np.nan
    T = oracles.block_toeplitz(process.autocovariance(40)[:, None, None])
    assert_allclose(tsinv.loglike(process, y), oracles.gaussian_loglike(T, y), rtol=1e-9)


def test_many_gaps_in_a_long_series_against_the_kalman_filter():
    y = VarmaProcess([0.6, -0.3], [0.4]).simulate(30_000, 0)
    y[np.random.default_rng(0).random(len(y)) < 0.5] = np.nan
    model = sm.tsa.SARIMAX(y, order=(2, 0, 1), tolerance=0)
    results = model.filter([0.6, -0.3, 0.4, 1.3], cov_type="none", low_memory=True)
    assert_allclose(tsinv.loglike(results), results.llf, rtol=1e-11)


def test_bad_data_get_named_errors():
    process = VarmaProcess([0.5])
    for y in (None, [], [np.nan] * 3, [1.0, np.inf], np.ones((4, 2))):
        with pytest.raises(errors.InputError):
            tsinv.loglike(process, y)
    with pytest.raises(errors.PrecisionError):
        tsinv.loglike(process, [1e200, -1e200])
    y = np.ones(40_000)
    y[1::2] = np.nan
    with pytest.raises(errors.SizeLimitError):
        tsinv.loglike(VarmaProcess([0.5], seasonal=[([0.5], [], 8760)]), y)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    "process",
    [
        VarmaProcess([0.5, -0.2], [0.4, -0.3], 2.0),
        VarmaProcess([0.5], [2.5], seasonal=[([0.3], [-0.6], 12)]),
        VarmaProcess([[0.5, 0.2], [0, 0.3]], [[0.4, -0.3], [0.2, 0.1]], [[1, 0.3], [0.3, 2]]),
        VarmaProcess([0.5j], [0.3 + 0.2j]),
    ],
    ids=repr,
)
def test_poles_and_lags_give_the_same_likelihood(process, gaps):
    y = process.simulate(5000, 0)
    if gaps:
        y[[0, 17, 18, 4000]] = np.nan
    poles, lags = (tsinv.loglike(process, y, coordinates=name) for name in ("poles", "lags"))
    assert_allclose(poles, lags, rtol=1e-12)


def test_poles_say_when_they_cannot_keep_their_digits():
    y, crowded = np.ones(50), VarmaProcess(ma=np.poly([0.9, 0.9001, 0.9002])[1:])
    with pytest.raises((errors.PrecisionError, errors.PrecisionWarning), match="coordinates"):
        tsinv.loglike(crowded, y, coordinates="poles")
    with pytest.raises(errors.UnsupportedModelError, match="rational"):
        tsinv.loglike(tsinv.FarimaProcess(0.2), y, coordinates="poles")
    with pytest.raises(errors.InputError, match="coordinates"):
        tsinv.loglike(crowded, y, coordinates="roots")
