import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, signal

from tests.kernels import dense
from tsinv import errors
from tsinv.kernels import grouping, solver

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)
seeds, orders = st.integers(0, 2**32), st.integers(0, 3)


def realisation(ar, ma, rng):
    """The same factor as (F, K, C), in a random orthogonal basis."""
    d, r = ar.shape[-1], max(len(ar), len(ma)) * ar.shape[-1]
    F, K = np.eye(r, k=d), np.zeros((r, d))
    F[: len(ma) * d, : min(d, r)] = -ma.reshape(-1, d)[:, :r]
    K[: len(ma) * d] += ma.reshape(-1, d)
    K[: len(ar) * d] += ar.reshape(-1, d)
    basis = np.linalg.qr(rng.standard_normal((r, r)))[0] if r else np.eye(0)
    return basis @ F @ basis.T, basis @ K, np.eye(d, r) @ basis.T


def check_against_dense(short, seasonal, period, n, columns, as_state, rng):
    d = short[0].shape[-1]
    factors = [(*short, 1)] + ([(*seasonal, period)] if seasonal else [])
    gamma = dense.autocovariance(factors, np.eye(d), n, count=300 * period)
    assert_allclose(solver.autocovariance(short, seasonal, period, n), gamma, atol=1e-11)
    if as_state:
        short, seasonal = realisation(*short, rng), seasonal and realisation(*seasonal, rng)
    inverse = solver.Solver(short, seasonal, period, n)
    y = rng.standard_normal((n, d, columns))
    T = dense.toeplitz(gamma)
    expected = np.linalg.solve(T, y.reshape(n * d, -1)).reshape(y.shape)
    assert_allclose(inverse.solve(y), expected, atol=1e-10)
    assert_allclose(inverse.logdet(), np.linalg.slogdet(T)[1], atol=1e-10)


@quick
@given(
    seeds, orders, orders, st.integers(1, 10), st.integers(1, 40), st.integers(1, 11), st.booleans()
)
def test_one_factor(seed, p, q, d, n, columns, as_state):
    rng = np.random.default_rng(seed)
    short = dense.blocks(rng, p, d, 0.7), dense.blocks(rng, q, d)
    check_against_dense(short, None, 1, n, columns, as_state, rng)


@quick
@given(
    seeds,
    st.tuples(orders, orders, orders, orders),
    st.integers(2, 13),
    st.integers(1, 150),
    st.integers(1, 3),
    st.booleans(),
)
def test_two_factors(seed, order, period, n, columns, as_state):
    rng = np.random.default_rng(seed)
    ar, ma, seasonal_ar, seasonal_ma = (dense.blocks(rng, k, 1, 0.7) for k in order)
    check_against_dense((ar, ma), (seasonal_ar, seasonal_ma), period, n, columns, as_state, rng)


@pytest.mark.parametrize("as_state", [False, True])
@pytest.mark.parametrize("period", [1, 5])
def test_the_end_of_a_long_series_is_only_filtered(period, as_state):
    rng, n = np.random.default_rng(1), 9001
    none = np.zeros((0, 1, 1))
    short, seasonal = (none, dense.blocks(rng, 2, 1)), (none, dense.blocks(rng, 1, 1, 0.5))
    gamma = dense.autocovariance([(*short, 1), (*seasonal, period)], np.eye(1), period + 3)
    root = linalg.cholesky_banded(np.repeat(gamma[:, 0], n, axis=1), lower=True)
    if as_state:
        short, seasonal = realisation(*short, rng), realisation(*seasonal, rng)
    inverse = solver.Solver(short, seasonal, period, n)
    y = rng.standard_normal((n, 1, 2))
    assert inverse.memory < n / 4
    assert_allclose(
        inverse.solve(y)[:, 0], linalg.cho_solve_banded((root, True), y[:, 0]), atol=1e-10
    )
    assert_allclose(inverse.logdet(), 2 * np.log(root[0]).sum(), atol=1e-10)


@pytest.mark.parametrize("d", [1, 2])
def test_a_fourfold_root_loses_no_more_digits_than_the_plain_recursion(d):
    """Blocks of rows would lose about a thousand times as much."""
    ma, y = np.poly([0.997] * 4)[1:], np.random.default_rng(0).standard_normal(3000)
    with mpmath.workdps(40):
        exact = [mpmath.mpf(0)] * 4
        for value in y:
            exact.append(value - mpmath.fdot(ma, exact[:-5:-1]))
    expected, blocks = np.array(exact[4:], float), ma[:, None, None] * np.eye(d)
    found = solver.lag_filter(blocks[:0], blocks, 1, np.tile(y[:, None, None], (1, d, 1)))
    assert_allclose(found[:, -1, 0], expected, atol=2e-6 * np.abs(expected).max(), rtol=0)


@pytest.mark.parametrize("q", [1, 2, 4, 5])
@pytest.mark.parametrize("d", range(1, 10))
def test_recursions_that_take_several_rows_at_once(d, q):
    """Both directions, with every remainder of rows that does not fill a block."""
    rng = np.random.default_rng([d, q])
    ar, ma = dense.blocks(rng, 1, d), dense.blocks(rng, q, d, 0.95)
    for n in range(100, 108 if d == 1 else 104):
        y = rng.standard_normal((n, d, 1))
        covariance = dense.toeplitz(dense.autocovariance([(ar, ma, 1)], np.eye(d), n, 200))
        solved = solver.Solver((ar, ma), None, 1, n).solve(y)
        assert_allclose(covariance @ solved.ravel(), y.ravel(), atol=1e-11)


@quick
@given(
    seeds,
    st.integers(0, 15),
    st.integers(0, 15),
    st.integers(1, 17),
    st.integers(1, 700),
    st.integers(1, 5),
)
def test_lag_filter(seed, p, q, period, n, columns):
    rng = np.random.default_rng(seed)
    ar, ma = dense.blocks(rng, p, 1), dense.blocks(rng, q, 1)
    ma[rng.random(q) < 0.3] = 0
    y = rng.standard_normal((n, 1, columns))
    top, bottom = (np.kron(np.r_[1, c.ravel()], np.eye(1, period)[0]) for c in (-ar, ma))
    expected = signal.lfilter(top, bottom, y, axis=0)
    assert_allclose(solver.lag_filter(ar, ma, period, y), expected, atol=1e-12)


@pytest.mark.parametrize("r", [1, 3, 20, 100])
@pytest.mark.parametrize("n", [0, 1, 6, 37, 5000, None])
def test_gramian(r, n):
    rng = np.random.default_rng(r)
    a, b = dense.blocks(rng, 1, r, 0.95)[0], rng.standard_normal((r, 2))
    endless = linalg.solve_discrete_lyapunov(a, b @ b.T)
    last = np.zeros((r, r)) if n is None else np.linalg.matrix_power(a, n)
    value, power = solver.gramian(a, b, n)
    assert_allclose(value, endless - last @ endless @ last.T, atol=1e-11)
    assert_allclose(power, last, atol=1e-14)


@pytest.mark.parametrize(
    ("ar", "expected"),
    [
        ([], True),
        ([1 - 1e-12], True),
        (-np.poly([0.999] * 3)[1:], True),
        ([1.0], False),
        ([0.7, 0.3], False),
        ([1.9, -0.9], False),
        ([2.0, -1.0], False),
        ([3.0, -3.0, 1.0], False),
        ([0.0, -1.0], False),
        ([1e200, 1e200], False),
    ],
)
def test_is_stationary(ar, expected):
    assert solver.is_stationary(np.reshape(ar, (-1, 1, 1))) is expected


def test_reflection_moves_only_the_outside_poles():
    inside, outside = [0.5, -1.0, 0.2], np.array([-2.5, 1 + 1j, 1 - 1j])
    reflected, gain = solver.invertible_ma(np.poly([*inside, *outside])[1:])
    assert_allclose(reflected, np.poly([*inside, *(1 / outside)])[1:], atol=1e-12)
    assert_allclose(gain, 25)


def test_large_states_use_the_library_routines():
    rng = np.random.default_rng(0)
    check_against_dense(
        (dense.blocks(rng, 3, 33, 0.5), dense.blocks(rng, 1, 33)), None, 1, 4, 100, False, rng
    )


@pytest.mark.parametrize("d", [5, 8, 9, 16, 17, 24, 25, 29])
def test_products_of_every_width_and_remainder(d):
    rng = np.random.default_rng(d)
    ar = dense.blocks(rng, 2, d)
    for n in (*range(3, 15), 140):
        y = rng.standard_normal((n, d, 1))
        expected = y.copy()
        expected[1:] -= ar[0] @ y[:-1]
        expected[2:] -= ar[1] @ y[:-2]
        assert_allclose(solver.lag_filter(ar, ar[:0], 1, y), expected, atol=1e-14)


def test_wrong_shapes_are_refused():
    factor = np.full((1, 1, 1), 0.5), np.zeros((0, 1, 1))
    with pytest.raises(errors.InputError):
        solver.Solver(factor, None, 1, 5).solve(np.ones((4, 1, 1)))
    with pytest.raises(errors.InputError):
        solver.Solver((factor[0], np.zeros((1, 2, 2))), None, 1, 5)


@pytest.mark.parametrize(
    ("periods", "period"), [((12,), 12), ((8760,), 8760), ((24, 168), 24), ((7, 365), 365)]
)
def test_grouping_keeps_long_periods_apart(periods, period):
    assert grouping.choose_groups(tuple((1, 1, s) for s in (1, *periods)))[1] == period
