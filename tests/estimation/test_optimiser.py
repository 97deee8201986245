"""The optimiser on awkward models, beside statsmodels' own."""

import signal
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tsinv
from benchmarks.optima import draw
from benchmarks.workloads import Varma


# From 26 on, each seed has a minor maximum next to the Hannan-Rissanen start.
@pytest.mark.filterwarnings("ignore::tsinv.errors.BoundaryWarning")
@pytest.mark.parametrize("seed", [*range(20), 26, 53, 67, 132, 196, 207, 230, 336, 346])
def test_the_optimum_is_at_least_statsmodels(seed):
    _, y, case = draw(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        judge = case.statsmodels_model(case.difference(y))
        theirs = judge.fit(disp=False, maxiter=1000, return_params=True)
    judge.ssm.tolerance = 0
    ours = case.tsinv_model(y).fit()
    assert_allclose(ours.llf, judge.loglike(ours.params), rtol=1e-7)
    assert ours.llf > judge.loglike(theirs) - 1e-3


def test_a_vast_mean_leaves_the_coefficients_alone():
    y = np.round(tsinv.VarmaProcess([0.7], [0.3]).simulate(120, 0) * 1024) / 1024
    near, far = (tsinv.ARIMA(y + mean, order=(1, 0, 1)).fit() for mean in (0, 1e12))
    assert_allclose(far.params[1:], near.params[1:], rtol=1e-4)


def test_observed_information_against_second_differences():
    case = Varma.rotating(150, d=2, p=1, q=1)
    y = case.simulate() + 3
    y[[5, 70], [0, 1]] = np.nan
    model = tsinv.VARMAX(y, order=(1, 1))
    results, steps = model.fit(), 1e-4 * np.eye(13)

    def curvature(a, b):
        corners = [
            s * t * model.loglike(results.params + s * a + t * b) for s in (1, -1) for t in (1, -1)
        ]
        return -sum(corners) / 4e-8

    information = [[curvature(a, b) for a in steps] for b in steps]
    assert_allclose(results.bse, np.sqrt(np.linalg.inv(information).diagonal()), rtol=1e-3)


@pytest.mark.parametrize("gaps", [[], [5, 70]])
@pytest.mark.parametrize("shift", [0, 0.05])
def test_the_information_of_one_series_at_and_beside_its_maximum(shift, gaps):
    y = tsinv.VarmaProcess([0.7], [0.3], 4.0).simulate(150, 0) + 3
    y[gaps] = np.nan
    model, steps = tsinv.ARIMA(y, order=(1, 0, 1)), 1e-3 * np.eye(4)
    params = model.fit().params * (1 - shift)

    def curvature(a, b):
        signs = [(s, t) for s in (1, -1) for t in (1, -1)]
        return -sum(s * t * model.loglike(params + s * a + t * b) for s, t in signs) / 4e-6

    information = [[curvature(a, b) for a in steps] for b in steps]
    found = np.linalg.inv(model.filter(params).cov_params())
    assert_allclose(found, information, rtol=1e-4, atol=1e-4)


def test_past_a_thousand_parameters_the_information_is_gauss_newton():
    y = Varma.rotating(6000, d=10, p=10, q=0).simulate()
    results = tsinv.VARMAX(y, order=(10, 0), trend="n").fit()
    lags = np.hstack([y[10 - k : -k] for k in range(1, 11)])
    residuals = y[10:] - lags @ np.linalg.lstsq(lags, y[10:], rcond=None)[0]
    expected = np.outer(residuals.var(axis=0), np.linalg.inv(lags.T @ lags).diagonal())
    assert_allclose(results.bse[:1000], np.sqrt(expected.ravel()), rtol=0.01)


@pytest.mark.parametrize("work", ["score", "fit"])
def test_a_signal_reaches_the_compiled_loops_in_the_callers_floating_point_mode(work):
    """The alarm rings until it finds a kernel at work, so no speed of the machine matters."""
    y = np.random.default_rng(0).normal(size=5000)
    model, tiny, seen = tsinv.ARIMA(y, order=([1, 1000], 0, [1, 999]), trend="n"), 1e-300, []

    def interrupt(_, frame):
        if frame.f_code.co_name in ("score", "together") and not seen:
            seen.append(tiny * 1e-10)
            raise KeyboardInterrupt

    inherited = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05, 0.05)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            getattr(model, work)(np.array([0.2, 0.3, 0.2, 0.3, 1.0]))
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, inherited)
    assert any("kernels" in str(entry.name) for entry in caught.traceback)
    assert seen[0] > 0
    assert np.isfinite(tsinv.loglike(tsinv.VarmaProcess([0.5]), [1.0, 2.0]))


def test_a_start_is_found_around_a_fixed_ar_coefficient():
    y = tsinv.VarmaProcess([0.2, 0.3]).simulate(300, 0)
    model = tsinv.ARIMA(y, order=(2, 0, 0), trend="n")
    results = model.fit(fixed_params={"ar.L1": 1.6})
    assert -1 < results.params[1] < -0.6
    assert_allclose(model.score(results.params)[1:], 0, atol=1e-2)


@pytest.mark.parametrize("order", [(2, 0), (1, 1)])
def test_a_vector_model_far_from_zero_has_the_same_estimates_and_errors(order):
    y = Varma.rotating(200, d=2, p=1, q=1).simulate()
    near, far = (tsinv.VARMAX(y + level, order=order).fit() for level in (0, 1e5))
    assert_allclose(far.params[2:], near.params[2:], atol=1e-4)
    assert_allclose(far.bse[2:], near.bse[2:], rtol=1e-2)
