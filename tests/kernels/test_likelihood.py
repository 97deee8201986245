from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.kernels import dense
from tsinv import errors
from tsinv.kernels.layout import Layout
from tsinv.kernels.likelihood import Likelihood
from tsinv.kernels.sample import difference, prepare

quick = settings(derandomize=True, deadline=None, max_examples=40, database=None)
seeds, orders = st.integers(0, 2**32), st.integers(0, 2)
FORCED = {
    "solves": {"kalman": 1e30, "banded": False},
    "band": {"kalman": 1e30, "solve": 1e20},
    "kalman": {"kalman": 0.0},
}
routes = pytest.mark.parametrize("route", FORCED)


class Case:
    """A random model with a sample, for one route past the gaps."""

    def __init__(self, seed, orders, d, n, route, differences=(), gaps=0.0, terms=0, regressors=0):
        rng = np.random.default_rng(seed)
        self.orders, self.d, self.differences = orders, d, differences
        self.factors = [
            (dense.blocks(rng, p, d, 0.7), dense.blocks(rng, q, d), s) for p, q, s in orders
        ]
        self.cholesky = np.tril(0.4 * rng.standard_normal((d, d)), -1) + np.diag(
            0.5 + rng.random(d)
        )
        self.y = rng.standard_normal((n + sum(differences), d))
        absent = rng.random(self.y.shape) < gaps
        absent[[0, -1], 0] = False
        absent[len(absent) // 2 :][: sum(differences)] = False
        self.y[absent] = np.nan
        self.forcing = rng.standard_normal((n, terms)) if terms != 1 else np.ones((1, 1))
        self.weights = rng.standard_normal((terms, d))
        self.regressors = rng.standard_normal((len(self.y), regressors))
        self.beta = rng.standard_normal(regressors)
        layout = Layout(orders, d, terms, regressors)
        lower = np.r_[np.ones(layout.size - d * d), np.tri(d).ravel()] > 0
        self.lower, layout.positions = lower, layout.positions[lower]
        costs = layout.costs
        layout.costs = lambda *given: costs(*given)._replace(**FORCED[route])
        self.likelihood = Likelihood(
            layout,
            prepare(self.y, differences),
            self.forcing,
            0,
            difference(self.regressors, differences),
        )

    def params(self):
        parts = [self.weights, self.beta, *(x for f in self.factors for x in f[:2]), self.cholesky]
        return np.concatenate(parts, axis=None)[self.lower]

    def mean(self):
        n = len(self.y) - sum(self.differences)
        mean = np.broadcast_to(self.forcing @ self.weights, (n, self.d))
        for ar, _, s in self.factors:
            steady, driven = np.linalg.solve(np.eye(self.d) - ar.sum(axis=0), mean[0]), mean
            mean = np.empty_like(driven)
            for t in range(n):
                past = [mean[t - j * s] if t >= j * s else steady for j in range(1, len(ar) + 1)]
                mean[t] = driven[t] + sum(a @ x for a, x in zip(ar, past, strict=True))
        D = dense.differencing(self.differences, len(self.y), self.d)
        levels = np.linalg.lstsq(D, mean.ravel(), rcond=None)[0].reshape(self.y.shape)
        return levels + (self.regressors @ self.beta)[:, None]

    def check(self):
        cov, params = self.cholesky @ self.cholesky.T, self.params()
        expected = dense.loglike(self.factors, cov, self.differences, self.y - self.mean())
        assert_allclose(self.likelihood.loglike(params), expected, rtol=1e-9, atol=1e-9)
        check_score(self.likelihood, params)


def check_score(likelihood, params, h=4e-4):
    def slope(step):
        at = np.array([likelihood.loglike(params + k * step) for k in (1, 2, 3, -1, -2, -3)])
        return (at[:3] - at[3:]) @ [45, -9, 1] / (60 * h)

    score, steps = likelihood.score(params), h * np.eye(len(params))
    expected = np.array([slope(step) for step in steps])
    # Differences magnify the likelihood's rounding. Where that may show, many steps average it out.
    for i in np.flatnonzero(~np.isclose(score, expected, rtol=1e-8)):
        expected[i] = np.mean([slope(k * steps[i]) / k for k in np.linspace(0.8, 1.2, 100)])
    assert_allclose(score, expected, atol=1e-8 * max(1, np.abs(expected).max()))


@routes
@quick
@example(113011, [(1, 2, 2), (0, 2, 2), (1, 1, 2)], (0, 2, 1), 14, (), 0, (0, 1))
@given(
    seeds,
    st.lists(st.tuples(orders, orders, st.integers(2, 6)), max_size=3),
    st.tuples(orders, orders, st.just(1)),
    st.integers(1, 70),
    st.sampled_from([(), (1,), (1, 1), (1, 4)]),
    st.sampled_from([0, 0.1, 0.4]),
    st.tuples(orders, orders),
)
def test_one_series(route, seed, seasonal, short, n, differences, gaps, linear):
    Case(seed, (short, *seasonal), 1, n, route, differences, gaps, *linear).check()


@routes
@quick
@given(
    seeds,
    st.tuples(orders, orders, st.just(1)),
    st.integers(2, 4),
    st.integers(1, 40),
    st.sampled_from([(), (1,)]),
    st.sampled_from([0, 0.3]),
    orders,
)
def test_several_series(route, seed, order, d, n, differences, gaps, terms):
    Case(seed, (order,), d, n, route, differences, gaps, terms).check()


@quick
@given(
    seeds,
    st.integers(1, 3),
    st.integers(2, 4),
    st.sampled_from([(), (1,), (1, 1)]),
    st.sampled_from([0.02, 0.3, 0.7]),
    orders,
)
def test_the_band_of_a_vector_autoregression(seed, p, d, differences, gaps, terms):
    Case(seed, ((p, 0, 1),), d, 30, "band", differences, gaps, terms).check()


@pytest.mark.parametrize("differences", [(), (1,)])
def test_the_band_of_a_long_autoregression_agrees_with_the_filter(differences):
    band, stepwise = (
        Case(2, ((3, 0, 1),), 5, 6000, route, differences, 0.2, terms=1)
        for route in ("band", "kalman")
    )
    params = band.params()
    assert_allclose(band.likelihood.loglike(params), stepwise.likelihood.loglike(params), 1e-12)
    assert_allclose(band.likelihood.score(params), stepwise.likelihood.score(params), 1e-9)


@routes
@pytest.mark.parametrize("regressors", [0, 1])
def test_early_gaps_when_crowded_roots_call_for_the_filter(route, regressors):
    case = Case(1, ((0, 2, 1), (0, 1, 4)), 1, 150, route, (1, 4), 0.35, 0, regressors)
    assert np.isnan(case.y[:5]).any()
    case.factors[0][1][:, 0, 0], case.factors[1][1][:] = (-1.96, 0.9604), -0.98
    expected = dense.loglike(case.factors, case.cholesky**2, (1, 4), case.y - case.mean())
    assert_allclose(case.likelihood.loglike(case.params()), expected, rtol=1e-7)


def test_gaps_are_filled_again_where_roots_crowd():
    """One filling leaves an error of 1e-5 here, and the filter has none."""
    ma, seasonal = np.poly([1, 0.9, 0.5]), np.poly([1])
    rng = np.random.default_rng(0)
    y = np.convolve(np.kron(seasonal, np.eye(70)[0]), np.convolve(ma, rng.standard_normal(1000)))
    y = np.where(rng.random(700) < 0.3, np.nan, y[250:950])
    values = []
    for route in ("band", "kalman"):
        layout = Layout(((0, 3, 1), (0, 1, 70)), 1)
        costs = layout.costs(np.isnan(y)[:, None], ())._replace(**FORCED[route])
        layout.costs = lambda *given, costs=costs: costs
        likelihood = Likelihood(layout, prepare(y[:, None], ()), None, 0, None)
        values.append(likelihood.loglike(np.r_[ma[1:], seasonal[1:], 1]))
    assert_allclose(*values, rtol=0, atol=2e-7)


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize(
    ("orders", "d"), [(((1, 2, 1),), 1), (((1, 1, 1), (1, 3, 3)), 1), (((1, 1, 1),), 2)]
)
@pytest.mark.parametrize("size", [1.4, 9.0])
def test_ma_roots_outside_the_circle(orders, d, gaps, size):
    case = Case(3, orders, d, 60, "solves", gaps=gaps)
    for _, ma, _ in case.factors:
        ma[-1] = size * np.linalg.qr(ma[-1])[0]
    case.check()


def test_an_outside_root_that_hides_from_the_trace():
    case = Case(4, ((0, 3, 1),), 1, 90, "solves")
    case.factors[0][1][:, 0, 0] = 0, 0, 1.9
    case.check()


@pytest.mark.parametrize(
    ("orders", "d"), [(((2, 1, 1),), 1), (((1, 1, 1), (1, 1, 4)), 1), (((1, 1, 1),), 3)]
)
def test_long_series_are_streamed_to_the_same_value(orders, d):
    linear = {"terms": 2, "regressors": int(d == 1), "gaps": 1e-4}
    streamed, stepwise = (
        Case(5, orders, d, 40_000, route, **linear) for route in ("band", "kalman")
    )
    params = streamed.params()
    assert_allclose(streamed.likelihood.loglike(params), stepwise.likelihood.loglike(params), 1e-12)
    assert_allclose(streamed.likelihood.score(params), stepwise.likelihood.score(params), 1e-9)


def test_the_score_at_zero_coefficients():
    case = Case(6, ((2, 2, 1), (1, 1, 3)), 1, 50, "solves")
    check_score(case.likelihood, np.r_[np.zeros(6), 1.0])


@pytest.mark.parametrize("params", [[0, 0, 0, 0], [0.8, -0.8, 0.5, -0.5], [0.3, 0.4, -0.2, -0.3]])
@pytest.mark.parametrize("differences", [(), (1, 7)])
def test_a_narrow_band_has_the_value_and_the_score_of_the_whole_matrix(params, differences):
    """Where factors are zero or cancel, the derivatives reach further than the precision itself."""
    band, whole = (
        Case(3, ((1, 1, 1), (1, 1, 7)), 1, 3000, route, differences, 0.1).likelihood
        for route in ("band", "solves")
    )
    params = np.r_[params, 1.2]
    assert_allclose(band.loglike(params), whole.loglike(params), rtol=1e-12)
    assert_allclose(band.score(params), whole.score(params), rtol=1e-9, atol=1e-8)


@routes
def test_outside_the_region(route):
    likelihood = Case(7, ((1, 0, 1),), 1, 9, route).likelihood
    assert likelihood.loglike([1.0, 1.0]) == likelihood.loglike([0.5, 0.0]) == -np.inf
    with pytest.raises(errors.NonStationaryError):
        likelihood.score([-1.2, 1.0])
    for wrong in ([0.5], [0.5, np.nan], [[0.5, 1.0]], [0.5, 1j], "ab", np.ones(3)):
        with pytest.raises(errors.InputError):
            likelihood.loglike(wrong)


def test_threads_share_a_likelihood():
    case = Case(8, ((1, 1, 1), (1, 1, 7)), 1, 3000, "solves", gaps=0.002)
    points = [case.params() * scale for scale in np.linspace(0.5, 1, 40)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(case.likelihood.score, points))
    assert np.array_equal(together, [case.likelihood.score(point) for point in points])


@pytest.mark.parametrize("n", [100, 171, 340, 345, 505, 12_000])
@pytest.mark.parametrize("short", [(0.25, -0.3), (0.0, 0.0), (1e-12, 0.2)])
def test_long_seasons_couple_only_the_phases_at_their_ends(n, short):
    closed, stepwise = (
        Case(9, ((1, 1, 1), (1, 1, 170)), 1, n, route, regressors=1, gaps=3 / n).likelihood
        for route in ("band", "kalman")
    )
    params = np.array([0.4, *short, 0.5, -0.2 if n < 1000 else -0.005, 1.3])
    assert_allclose(closed.loglike(params), stepwise.loglike(params), 1e-12)
    assert_allclose(closed.score(params), stepwise.score(params), 1e-9)
