"""Theorem 2.1 for short memory, in both forms, against dense matrices."""

from functools import cache

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tsinv
from tests import oracles
from tests.symbols import SYMBOLS, bloomfield
from tsinv import SpectralProcess
from tsinv.errors import InputError, PrecisionWarning, SizeLimitError
from tsinv.processes.base import solver_of


@cache
def process_of(name):
    return SpectralProcess(SYMBOLS[name][0])


def dense_inverse(solver, d):
    size = solver.n * d
    return solver.solve(np.eye(size).reshape(solver.n, d, size)).reshape(size, size)


def relative_error(actual, expected):
    return np.linalg.norm(actual - expected, 2) / np.linalg.norm(expected, 2)


@pytest.mark.parametrize("form", [1, 2])
@pytest.mark.parametrize("n", [1, 2, 5, 61])
@pytest.mark.parametrize("name", SYMBOLS)
def test_both_forms_match_the_dense_inverse(name, n, form):
    T = oracles.block_toeplitz(SYMBOLS[name][1](n))
    solver = solver_of(process_of(name), n, part=form)
    inverse = dense_inverse(solver, len(T) // n)
    assert solver.coordinates == "series"
    assert inverse.dtype == T.dtype
    assert relative_error(inverse, np.linalg.inv(T)) < 1e-11
    assert solver.error_estimate < 1e-10
    assert solver.logdet() == pytest.approx(np.linalg.slogdet(T)[1], abs=1e-10)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 999), st.integers(1, 3), st.integers(1, 12), st.booleans(), st.integers(1, 2))
def test_arma_symbols_match_the_dense_inverse(seed, d, n, complex_, form):
    model = oracles.random_model(seed, d, p=1, q=2, complex_=complex_)
    gamma = oracles.autocovariance(model, 250)
    solver = solver_of(SpectralProcess.from_autocovariance(gamma), n, part=form)
    T = oracles.block_toeplitz(gamma[:n])
    assert relative_error(dense_inverse(solver, d), np.linalg.inv(T)) < 1e-10
    assert solver.logdet() == pytest.approx(np.linalg.slogdet(T)[1], abs=1e-10)


@pytest.mark.parametrize("n", [1, 3, 40])
@pytest.mark.parametrize("model", [([], [0.995]), ([0.5], [], 1.0, [([], [-0.8], 24)])])
def test_slow_series_are_summed_all_the_same(model, n):
    gamma = oracles.autocovariance(model, 120)
    solver = solver_of(SpectralProcess.from_autocovariance(gamma), n)
    T = oracles.block_toeplitz(gamma[:n])
    assert solver.terms > 10
    assert relative_error(dense_inverse(solver, 1), np.linalg.inv(T)) < 1e-10
    assert solver.logdet() == pytest.approx(np.linalg.slogdet(T)[1], abs=1e-10)


def test_terms_follow_the_norm_of_the_hankel_matrix_and_the_tolerance():
    theta, n = 0.9, 3
    for tol in (1e-4, 1e-12):
        process = SpectralProcess.from_autocovariance([1 + theta**2, theta], tol)
        ratio = theta ** (2 * n + 2)
        terms = solver_of(process, n).terms
        assert ratio**terms / (1 - ratio) <= tol < ratio ** (terms - 1) / (1 - ratio)
    assert solver_of(process, 10_000).terms == 1


def test_the_estimate_covers_the_error_of_a_coarse_grid():
    process = SpectralProcess(lambda theta: 1 + np.abs(theta), tol=1e-5)
    k = np.arange(1, 30)
    T = scipy.linalg.toeplitz(np.r_[1 + np.pi / 2, -2 * (k % 2) / (np.pi * k**2)])
    solver = solver_of(process, 30)
    assert 1e-9 < relative_error(dense_inverse(solver, 1), np.linalg.inv(T)) < solver.error_estimate
    assert solver.error_estimate < 1e-2


def test_lost_digits_are_announced():
    with pytest.warns(PrecisionWarning, match="magnifies"):
        solver_of(SpectralProcess(bloomfield(15.0)[0]), 1)


@pytest.mark.parametrize("form", [1, 2])
def test_blocks_at_any_length(form):
    process, n = process_of("complex matrix"), 130
    expected = np.linalg.inv(oracles.block_toeplitz(SYMBOLS["complex matrix"][1](n)))
    expected = expected.reshape(n, 2, n, 2)
    solver, huge = solver_of(process, n, part=form), solver_of(process, 10**12, part=form)
    for s, t in [(0, 0), (0, 3), (4, 1), (65, 63), (129, 127), (128, 129), (0, 129)]:
        assert_allclose(solver.block(s, t), expected[s, :, t], atol=1e-12)
    assert_allclose(huge.block(1, 2), expected[1, :, 2], atol=1e-12)
    assert_allclose(huge.block(10**9, 10**9 - 2), expected[65, :, 63], atol=1e-12)
    assert_allclose(huge.block(10**12 - 1, 10**12 - 3), expected[129, :, 127], atol=1e-12)


def test_a_long_complex_right_hand_side_is_solved_and_left_alone():
    n, (_, gamma) = 100_000, SYMBOLS["bloomfield"]
    y = oracles.random_array(np.random.default_rng(0), (n, 1, 2), complex_=True)
    original = y.copy()
    z = solver_of(process_of("bloomfield"), n).solve(y)
    assert_array_equal(y, original)
    assert_allclose(scipy.linalg.matmul_toeplitz(gamma(n).ravel(), z[:, 0]), y[:, 0], atol=1e-12)


def test_too_many_slow_directions_are_refused():
    process = SpectralProcess(lambda theta: 2 + np.cos(2048 * theta))
    with pytest.raises(SizeLimitError, match="slow directions"):
        solver_of(process, 5)


@pytest.mark.parametrize("form", [0, 3, "i"])
def test_the_form_is_one_or_two(form):
    with pytest.raises(InputError, match="form"):
        tsinv.inverse(process_of("bloomfield"), 5, form=form)


@pytest.mark.parametrize("name", ["bloomfield", "complex", "complex matrix"])
def test_the_public_functions_take_a_spectral_process(name):
    process, T = process_of(name), oracles.block_toeplitz(SYMBOLS[name][1](6))
    y = oracles.random_array(np.random.default_rng(0), (6, process.dimension), "complex" in name)
    inverse = tsinv.inverse(process, 6)
    assert_allclose(inverse.toarray(), np.linalg.inv(T), atol=1e-12)
    assert inverse.terms == solver_of(process, 6).terms
    assert tsinv.loglike(process, y) == pytest.approx(oracles.gaussian_loglike(T, y), abs=1e-10)
