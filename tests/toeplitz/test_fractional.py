"""Theorem 2.1 for long memory, against dense matrices and 50-digit arithmetic."""

import tracemalloc

import mpmath
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tsinv
from tests import oracles
from tests.symbols import farima_autocovariance, precise_farima_autocovariance
from tsinv import FarimaProcess
from tsinv.errors import PrecisionError, PrecisionWarning, SizeLimitError
from tsinv.processes.base import solver_of


def assert_inverts(solver, T, tolerance):
    expected = np.linalg.inv(T)
    actual = solver.solve(np.eye(len(T))[:, None])[:, 0]
    assert np.linalg.norm(actual - expected, 2) < tolerance * np.linalg.norm(expected, 2)
    assert solver.logdet() == pytest.approx(np.linalg.slogdet(T)[1], abs=tolerance * 10)


@pytest.mark.parametrize("d", [0, 1e-9, 0.1, -0.1, 0.3, -0.3, 0.45, -0.45, 0.49, -0.49, -0.499999])
@pytest.mark.parametrize(("ar", "ma"), [([], []), ([0.5], [0.3]), ([-0.7], [2.0, 0.3])])
def test_both_forms_match_the_dense_inverse(d, ar, ma):
    gamma = 1.7 * farima_autocovariance(d, ar, ma, 270)
    process = FarimaProcess(d, ar, ma, 1.7)
    for n, form in [(1, 2), (2, 1), (3, 2), (40, 1), (270, 2)]:
        solver = solver_of(process, n, part=form)
        assert_inverts(solver, scipy.linalg.toeplitz(gamma[:n]), 1e-10)
    assert solver.coordinates == "series"
    assert solver.error_estimate < 1e-10


@pytest.mark.parametrize(
    ("d", "ar", "ma"),
    [
        (0.49, [0.99], []),
        (0.3, [0.999999], []),
        (-0.49, [0.99], [0.5]),
        (0.49, [-0.99], [0.99]),
        (0.49, [], [-1.0]),
        (-0.49, [], [-1.0]),
        (0.49999, [], []),
    ],
)
def test_hard_models_match_precise_arithmetic(d, ar, ma):
    n = 24
    y = np.random.default_rng(0).standard_normal(n)
    with mpmath.workdps(50):
        gamma = precise_farima_autocovariance(d, ar, ma, n)
        T = mpmath.matrix([[gamma[abs(s - t)] for t in range(n)] for s in range(n)])
        expected = np.array([float(x) for x in mpmath.lu_solve(T, mpmath.matrix(y.tolist()))])
        logdet = float(mpmath.log(mpmath.det(T)))
    solver = solver_of(FarimaProcess(d, ar, ma), n)
    z = solver.solve(y[:, None, None]).ravel()
    assert np.linalg.norm(z - expected) < 1e-9 * np.linalg.norm(expected)
    assert solver.logdet() == pytest.approx(logdet, abs=1e-9)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.floats(-0.48, 0.48), st.integers(0, 4), st.integers(0, 4), st.integers(1, 30), st.integers(0)
)
def test_any_orders_match_the_dense_inverse(d, p, q, n, seed):
    model = oracles.random_model(seed, p=p, q=q, radius=0.7)
    short = oracles.autocovariance(model, 150).ravel()
    noise = farima_autocovariance(d, [], [], 150 + n)
    lags = np.arange(-149, 150)
    gamma = [short[abs(lags)] @ noise[abs(k - lags)] for k in range(n)]
    solver = solver_of(FarimaProcess(d, *model[:3]), n)
    assert_inverts(solver, scipy.linalg.toeplitz(gamma), 1e-10)


@pytest.mark.parametrize("d", [-0.45, -0.1, 0.3, 0.49])
@pytest.mark.parametrize("n", [1, 10, 5000])
def test_partial_autocorrelation_of_fractional_noise(d, n):
    solver = solver_of(FarimaProcess(d), n + 1)
    assert_allclose(-solver.block(n, 0) / solver.block(0, 0), [[d / (n - d)]], rtol=1e-9)


@pytest.mark.parametrize(("d", "ar"), [(0.45, []), (-0.45, []), (0.3, [0.5])])
def test_a_long_series_is_solved_in_linear_memory(d, ar):
    n, process = 100_000, FarimaProcess(d, ar)
    y = oracles.random_array(np.random.default_rng(0), (n, 1, 1), complex_=True)
    tracemalloc.start()
    try:
        z = solver_of(process, n).solve(y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50 * 8 * n
    residual = scipy.linalg.matmul_toeplitz(process.autocovariance(n), z.ravel()) - y.ravel()
    assert np.abs(residual).max() < 1e-10


def test_terms_grow_with_the_memory():
    terms = [solver_of(FarimaProcess(d), 50).terms for d in (0, 0.1, -0.3, 0.45)]
    assert terms[0] == 1
    assert terms == sorted(set(terms))


def test_lost_digits_are_announced():
    with pytest.warns(PrecisionWarning, match="ill-conditioned"):
        (solver := solver_of(FarimaProcess(0.4999999, [0.5], [0.3]), 3)).logdet()
    assert solver.error_estimate > 1e-6
    with pytest.raises(PrecisionError):
        solver_of(FarimaProcess(0.2, ma=[-3, 3, -1]), 50_000).logdet()


def test_a_length_past_the_limit_is_refused():
    with pytest.raises(SizeLimitError, match="Lower n"):
        solver_of(FarimaProcess(0.2), 10**10)


def test_the_public_functions_take_a_farima_process():
    process, y = FarimaProcess(0.3, [0.5], [0.3], 2.0), np.random.default_rng(1).normal(size=30)
    gamma = 2.0 * farima_autocovariance(0.3, [0.5], [0.3], 31)
    T = scipy.linalg.toeplitz(gamma[:30])
    inverse = tsinv.inverse(process, 30, form=1)
    assert_allclose(inverse.toarray(), np.linalg.inv(T), atol=1e-12)
    assert_allclose(inverse.diagonal_blocks(), np.linalg.inv(T).diagonal(), rtol=1e-11)
    assert inverse.terms > 1
    assert inverse.error_estimate < 1e-12
    assert tsinv.loglike(process, y) == pytest.approx(oracles.gaussian_loglike(T, y), abs=1e-10)
    coefficients = tsinv.predictor(process, 30).coefficients
    assert_allclose(coefficients, np.linalg.solve(T, gamma[1:]), atol=1e-11)
