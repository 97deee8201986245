import math
import pickle
import tracemalloc
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse.linalg
import scipy.special
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests import oracles
from tests.oracles import Model, random_model
from tests.processes.test_pole_residue import CASES, ma_with
from tests.processes.test_varma import MODELS
from tsinv import FarimaProcess, PoleResidue, SpectralProcess, VarmaProcess, inverse
from tsinv.errors import (
    DataError,
    InputError,
    PrecisionError,
    PrecisionWarning,
    SizeLimitError,
    UnsupportedModelError,
)

HUGE = 10**12
HARD = {
    "unit root": Model([0.5], [-1.0]),
    "double unit root": Model([], [-2.0, 1.0]),
    "poles 1e-5 apart": Model([0.3], ma_with(0.5, 0.50001)),
    "small pole": Model([0.3, 0.2, 0.1], [-0.01]),
    "ar root 0.999": Model([0.999], [0.4]),
    "ar root 1 - 1e-6": Model([1 - 1e-6], [0.5]),
    "airline on the circle": Model([], [-1.0], 1.0, [([], [-1.0], 4)]),
}
EASY = MODELS | {
    name: case[0] for name, case in CASES.items() if name not in ("1e-5 apart", "ar root near one")
}


def assert_matches(inv, dense, tolerance=1e-9):
    n, d = inv.n, inv.dimension
    atol = tolerance * np.abs(dense).max()
    blocks = dense.reshape(n, d, n, d).swapaxes(1, 2)
    assert_allclose(inv.toarray(), dense, rtol=0, atol=atol)
    assert_allclose(inv.diagonal_blocks().reshape(n, d, d), blocks[range(n), range(n)], 0, atol)
    for s, t in [(0, 0), (n - 1, 0), (n // 3, n // 2), (n - 1, n - 1), (n - 1, max(n - 2, 0))]:
        assert_allclose(np.reshape(inv.block(s, t), (d, d)), blocks[s, t], rtol=0, atol=atol)
    assert inv.logdet() == pytest.approx(np.linalg.slogdet(dense)[1], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("coordinates", ["poles", "lags"])
@pytest.mark.parametrize("model", EASY.values(), ids=EASY)
def test_against_the_dense_inverse(model, coordinates):
    process = VarmaProcess(*model)
    for n in (1, 2, 17):
        inv = inverse(process, n, coordinates)
        assert inv.coordinates == coordinates
        assert_matches(inv, np.linalg.inv(oracles.toeplitz(model, n)))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.integers(0, 10**6),
    st.tuples(st.integers(1, 3), st.integers(0, 3), st.integers(0, 3), st.booleans()),
    st.integers(1, 30),
    st.sampled_from(["auto", "poles", "lags"]),
)
def test_random_models(seed, shape, n, coordinates):
    model = random_model(seed, *shape)
    inv = inverse(VarmaProcess(*model), n, coordinates)
    assert_matches(inv, np.linalg.inv(oracles.toeplitz(model, n)))


@pytest.mark.parametrize("model", HARD.values(), ids=HARD)
def test_hard_cases_against_fifty_digits(model):
    with mpmath.workdps(50):
        dense = np.array((oracles.precise_toeplitz(model, 20) ** -1).tolist(), float)
    assert_matches(inverse(VarmaProcess(*model), 20), dense)


def test_example_5_1():
    """Simple poles and m0 = 0, with T_n from the Fourier coefficients of h h*."""
    rng = np.random.default_rng(0)
    poles = np.array([0.5 + 0.2j, -0.3, 0.4j])
    residues = 0.05 * oracles.random_array(rng, (3, 2, 2), True)
    constant = np.eye(2) + 0.1 * oracles.random_array(rng, (2, 2), True)
    z = np.exp(2j * np.pi * np.arange(256) / 256)
    h = np.linalg.inv(-constant - np.tensordot(1 / (1 - np.outer(z, poles.conj())), residues, 1))
    gamma = np.fft.fft(h @ h.conj().swapaxes(1, 2), axis=0)[:9] / 256
    process = PoleResidue(poles, residues[:, None], [constant])
    for coordinates in ("poles", "lags"):
        assert_matches(
            inverse(process, 9, coordinates), np.linalg.inv(oracles.block_toeplitz(gamma))
        )


@pytest.mark.parametrize("coordinates", ["poles", "lags"])
def test_example_5_2(coordinates):
    p, rho = 0.3 + 0.5j, 1.2 - 0.7j
    square = abs(p) ** 2
    matrix = np.array([[1 + square, p], [np.conj(p), 1 + square]])
    inv = inverse(PoleResidue([p], [[rho]], [0]), 2, coordinates)
    assert_matches(inv, abs(rho) ** 2 / (1 + square + square**2) * matrix, 1e-13)


def test_lags_are_the_default_and_poles_tell_their_loss():
    for name in ("arma", "varma", "complex varma", "seasonal", "two seasons", "double"):
        assert inverse(VarmaProcess(*EASY[name]), 1000).coordinates == "lags"
        assert inverse(VarmaProcess(*EASY[name]), 1000, "poles").coordinates == "poles"
    close = VarmaProcess(*HARD["poles 1e-5 apart"])
    assert inverse(close, 100).coordinates == "lags"
    with pytest.warns(PrecisionWarning, match='"lags"'):
        inverse(close, 100, "poles")
    with pytest.raises(PrecisionError, match='"lags"'):
        inverse(VarmaProcess([0.3], ma_with(0.5, 0.5002, 0.5004)), 100, "poles")
    on_circle = VarmaProcess(ma=[-1.0, 1.0])
    assert inverse(on_circle, 10**8).coordinates == "lags"
    with pytest.warns(PrecisionWarning, match="relative error") as caught:
        inverse(on_circle, 10**8, "poles")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "model",
    [
        MODELS["arma"],
        MODELS["complex varma"],
        Model([0.5], [0.3], 2.0, [([0.4], [-0.1], 7)]),
        Model([0.5], [0.3], 2.0, [([0.4], [], 40)]),
    ],
)
def test_blocks_and_determinant_at_a_huge_n(model):
    n, d = 300, len(oracles.lag_matrices(model)[2])
    matrix = oracles.toeplitz(model, n)
    blocks = np.linalg.inv(matrix).reshape(n, d, n, d).swapaxes(1, 2)
    inv = inverse(VarmaProcess(*model), HUGE)
    for s, t, shift in [(0, 0, 0), (1, 41, 0), (150, 143, HUGE // 2), (298, 299, HUGE - n)]:
        assert_allclose(inv.block(s + shift, t + shift), blocks[s, t].squeeze(), atol=1e-10)
    assert_allclose(inv.block(5, HUGE - 5), 0, atol=1e-15)
    expected = np.linalg.slogdet(matrix)[1]
    expected += (HUGE - n) * np.linalg.slogdet(oracles.lag_matrices(model)[2])[1]
    assert -inv.logdet() == pytest.approx(expected, rel=1e-14)


def unit_root_entry(n, s, t):
    return float(Fraction((min(s, t) + 1) * (n - max(s, t)), n + 1))


def test_a_unit_root_at_a_huge_n():
    scalar = inverse(VarmaProcess(ma=[-1.0]), HUGE)
    cov = np.array([[2.0, 0.7], [0.7, 1.0]])
    vector = inverse(VarmaProcess(ma=-np.eye(2), cov=cov), HUGE)
    for s, t in [(0, 0), (0, HUGE - 1), (HUGE // 2, HUGE // 3), (HUGE - 1, HUGE - 2)]:
        expected = unit_root_entry(HUGE, s, t)
        assert_allclose(scalar.block(s, t), expected, rtol=1e-13)
        assert_allclose(vector.block(s, t), expected * np.linalg.inv(cov), rtol=1e-13)
    assert scalar.logdet() == pytest.approx(-np.log(HUGE + 1), rel=1e-14)


def test_a_double_unit_root_at_a_huge_n():
    def determinant(n):
        return (n + 1) * (n + 2) ** 2 * (n + 3) // 12

    inv = inverse(VarmaProcess(ma=[-2.0, 1.0]), HUGE)
    assert inv.logdet() == pytest.approx(-math.log(determinant(HUGE)), rel=1e-14)
    for t in (0, HUGE - 1):
        assert_allclose(inv.block(t, t), determinant(HUGE - 1) / determinant(HUGE), rtol=1e-14)


def test_a_triple_unit_root_at_a_huge_n():
    def determinant(n):
        return math.prod((n + i + j + 1) for i in range(3) for j in range(3)) // 8640

    inv = inverse(VarmaProcess(ma=[-3.0, 3.0, -1.0]), HUGE)
    assert inv.logdet() == pytest.approx(-math.log(determinant(HUGE)), rel=1e-14)


def test_the_diagonal_with_a_double_unit_root():
    inv = inverse(VarmaProcess(ma=[-2.0, 1.0]), 20_000)
    times = [0, 1, 7_000, 19_999]
    assert_allclose(inv.diagonal_blocks()[times], [inv.block(t, t) for t in times], rtol=1e-7)


def test_crowded_roots_warn_in_products():
    inv = inverse(VarmaProcess(ma=ma_with(*[0.99] * 4)), 1000)
    with pytest.warns(PrecisionWarning, match="nearly singular"):
        inv @ np.ones(1000)


@pytest.mark.parametrize("name", ["spectral", "farima"])
def test_other_processes_go_through_the_series(name):
    if name == "spectral":
        process = SpectralProcess(lambda theta: np.exp(np.cos(theta)))
        gamma = scipy.special.iv(np.arange(12), 1.0)
    else:
        process, k = FarimaProcess(0.3), np.arange(1, 12)
        gamma = math.gamma(0.4) / math.gamma(0.7) ** 2 * np.cumprod([1, *(k - 0.7) / (k - 0.3)])
    inv = inverse(process, 12)
    assert inv.coordinates == "series"
    assert inv.terms >= 1
    assert_matches(inv, np.linalg.inv(scipy.linalg.toeplitz(gamma)))
    with pytest.raises(UnsupportedModelError, match="rational"):
        inverse(process, 12, "poles")


@pytest.mark.parametrize("period", [12, 365, 8760])
def test_a_seasonal_unit_root_at_a_huge_n(period):
    length = 10**9
    inv = inverse(VarmaProcess(seasonal=[([], [-1.0], period)]), period * length + 1)
    expected = (period - 1) * np.log(length + 1) + np.log(length + 2)
    assert inv.logdet() == pytest.approx(-expected, rel=1e-12)
    assert_allclose(inv.block(period, 5 * period), unit_root_entry(length + 1, 1, 5), rtol=1e-12)
    assert_allclose(inv.block(1, 1 + period), unit_root_entry(length, 0, 1), rtol=1e-12)
    assert inv.block(0, 1) == 0


def test_what_is_out_of_reach_is_refused():
    inv = inverse(VarmaProcess(ma=[0.3], seasonal=[([], [-1.0], 8760)]), HUGE)
    with pytest.raises(PrecisionError, match="unit circle"):
        inv.block(0, 0)


@pytest.mark.parametrize("coordinates", ["poles", "lags"])
def test_a_long_period_against_its_autocovariances(coordinates):
    process = VarmaProcess([0.5], [0.3], 2.0, [([0.2], [-0.6], 8760)])
    y = np.random.default_rng(0).standard_normal(30_000)
    inv = inverse(process, len(y), coordinates)
    assert inv.coordinates == coordinates
    assert_allclose(
        scipy.linalg.matmul_toeplitz(process.autocovariance(len(y)), inv @ y), y, 0, 1e-10
    )


@pytest.mark.parametrize("name", ["arma", "varma", "complex arma", "complex varma", "seasonal"])
@pytest.mark.parametrize("complex_", [False, True])
def test_operator_protocol(name, complex_):
    dense = np.linalg.inv(oracles.toeplitz(MODELS[name], 7))
    inv = pickle.loads(pickle.dumps(inverse(VarmaProcess(*MODELS[name]), 7)))
    y = oracles.random_array(np.random.default_rng(0), (3, len(dense)), complex_).T
    kept = y.copy()
    assert isinstance(inv, scipy.sparse.linalg.LinearOperator)
    assert inv.dtype == dense.dtype
    for actual, expected in [
        (inv @ y, dense @ y),
        (inv @ y[:, 0], dense @ y[:, 0]),
        (inv @ y[:, :0], dense @ y[:, :0]),
        (inv @ list(range(len(y))), dense @ np.arange(len(y))),
        (y.T @ inv, y.T @ dense),
        (y[:, 0] @ inv, y[:, 0] @ dense),
        (inv.T @ y, dense.T @ y),
        (inv.H @ y, dense @ y),
        (inv.rmatvec(y[:, 0]), dense @ y[:, 0]),
        ((2 * inv + inv @ inv) @ y, (2 * dense + dense @ dense) @ y),
        (inv.apply(y.reshape(7, -1, 3)), (dense @ y).reshape(7, -1, 3)),
        (inv.apply(y[:, 0].reshape(7, -1)), (dense @ y[:, 0]).reshape(7, -1)),
    ]:
        assert actual.shape == expected.shape
        assert_allclose(actual, expected, atol=1e-11)
    assert np.array_equal(y, kept)


def test_pandas_in_gives_pandas_out():
    values = VarmaProcess(*random_model(0, 3, 1, 0)).simulate(40, rng=0)
    frame = pd.DataFrame(values, pd.period_range("2000", periods=40, freq="M"), list("abc"))
    inv = inverse(sm.tsa.VAR(frame).fit(1), 40)
    expected = pd.DataFrame((inv @ values.ravel()).reshape(40, 3), frame.index, frame.columns)
    pd.testing.assert_frame_equal(inv.apply(frame), expected)
    pd.testing.assert_frame_equal(inv.apply(frame[list("cab")]), expected[list("cab")])
    with pytest.raises(DataError, match="columns"):
        inv.apply(frame.rename(columns={"a": "z"}))
    one = inverse(VarmaProcess(ma=[0.5]), 40)
    series = pd.Series(one @ values[:, 0], frame.index, name="a")
    for result in (one.apply(frame["a"]), one @ frame["a"], one.apply(frame)["a"]):
        pd.testing.assert_series_equal(result, series)


def test_a_solve_peaks_within_four_times_the_data():
    y = np.ones(10**6)
    inv = inverse(VarmaProcess([0.5], [0.3], 2.0), len(y))
    tracemalloc.start()
    inv @ y
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak + y.nbytes < 4 * y.nbytes


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda p: inverse(p, 0), InputError, "at least 1"),
        (lambda p: inverse(p, 2.5), InputError, "integer"),
        (lambda p: inverse(p, 10**30), SizeLimitError, "smaller n"),
        (lambda p: inverse(p, 3, "modes"), InputError, "lags"),
        (lambda p: inverse("ARMA", 3), UnsupportedModelError, "str"),
        (lambda p: inverse(p, 3) @ np.ones(5), InputError, "shape"),
        (lambda p: inverse(p, 3) @ np.ones((3, 2)), InputError, "apply"),
        (lambda p: inverse(p, 3) @ 2.0, InputError, "shape"),
        (lambda p: np.ones(5) @ inverse(p, 3), InputError, "shape"),
        (lambda p: inverse(p, 3) @ np.full(6, np.inf), InputError, "infinity"),
        (lambda p: inverse(p, 3).matvec(np.full(6, np.nan)), InputError, "NaN"),
        (lambda p: inverse(p, 3).apply(np.ones((2, 3))), InputError, "shape"),
        (lambda p: inverse(p, 3).block(0, 3), InputError, "0 to 2"),
        (lambda p: inverse(p, 3).block(-1, 0), InputError, "at least 0"),
        (lambda p: inverse(p, 10**5).toarray(), SizeLimitError, "block"),
        (lambda p: inverse(p, HUGE).diagonal_blocks(), SizeLimitError, "block"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call(VarmaProcess(*random_model(0, 2)))


@pytest.mark.parametrize("coordinates", ["poles", "lags"])
@pytest.mark.parametrize("order", [1, 4, 5, 8, 9])
def test_long_products_solve_the_system(order, coordinates):
    """The lengths cross the blocks of the recursions, and the stretches of a long series."""
    ma = np.r_[np.full(order - 1, 0.05), 0.4]
    process = VarmaProcess([0.3], ma, 2.5)
    for n in (95, 103, 12_345):
        y = np.random.default_rng(n).standard_normal(n)
        solved = inverse(process, n, coordinates) @ y
        product = scipy.linalg.matmul_toeplitz(process.autocovariance(n), solved)
        assert_allclose(product, y, 0, 1e-10)


@pytest.mark.parametrize("columns", [1, 3])
def test_long_products_of_correlated_series_solve_the_system(columns):
    theta, cov = np.array([[0.5, -0.3], [0.2, 0.6]]), np.array([[2.0, 0.9], [0.9, 1.0]])
    y = np.random.default_rng(0).standard_normal((11_111, 2, columns))
    z = inverse(VarmaProcess(ma=theta, cov=cov), len(y)).apply(y)
    product = (cov + theta @ cov @ theta.T) @ z
    product[1:] += theta @ cov @ z[:-1]
    product[:-1] += cov @ theta.T @ z[1:]
    assert_allclose(product, y, 0, 1e-12)
