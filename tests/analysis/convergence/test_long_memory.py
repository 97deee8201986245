"""Convergence under long memory, against closed forms and dense solves."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal, special

import tsinv
from tsinv.errors import SizeLimitError, TheoremConditionError


def binomial(power, count):
    k = np.arange(1, count)
    return np.r_[1, np.cumprod((k - 1 - power) / k)]


def cross_covariances(first, second, lags):
    """Cov(x_{t+k}, y_t) of two fractional integrals of the same white noise."""
    k = np.abs(lags)
    late, early = np.where(lags >= 0, first, second), np.where(lags >= 0, second, first)
    scale = special.gamma(1 - late - early) * special.rgamma(late) * special.rgamma(1 - late)
    values = scale * special.poch(np.maximum(k, 1) + 1 - early, late + early - 1)
    at_zero = special.gamma(1 - first - second) / special.gamma([1 - first, 1 - second]).prod()
    return np.where(k == 0, at_zero, values)


def dense_predictor(d, short, n):
    """`short` holds the autocovariances of the fractional differences, from lag -m to m."""
    m, size = len(short) // 2, len(d)
    gamma = np.empty((2 * n + 1, size, size))
    for i, j in np.ndindex(size, size):
        long = cross_covariances(d[i], d[j], np.arange(-n - m, n + m + 1))
        gamma[:, i, j] = np.convolve(long, short[:, i, j], "valid")
    steps = np.arange(n)
    matrix = gamma[n + steps - steps[:, None]].swapaxes(1, 2).reshape(n * size, -1)
    solution = linalg.solve(matrix, np.hstack(gamma[n + 1 :]).T, assume_a="pos")
    return solution.reshape(n, size, size).swapaxes(1, 2)


@pytest.mark.parametrize("d", [0.002, 0.1, 0.3, 0.49, -0.2, -0.49])
def test_fractional_noise_against_its_closed_form(d):
    """Every φ_{n,k} - φ_k has one sign, and both predictors have a known sum."""
    sizes = [1, 2, 30, 1000, 100_000]
    table = tsinv.convergence(tsinv.FarimaProcess(d, variance=3.0), sizes).table
    k = np.arange(1, sizes[-1] + 1)
    finite = np.cumprod(1 - d / (k - d))[np.subtract(sizes, 1)]
    infinite = np.cumprod(1 - d / k)[np.subtract(sizes, 1)]
    assert list(table) == ["error", "tail", "baxter_ratio"]
    assert_allclose(table["error"], np.abs(infinite - finite), 1e-7)
    assert_allclose(table["tail"], infinite if d > 0 else np.inf, 1e-8)
    assert_allclose(table["baxter_ratio"], 1 - finite / infinite if d > 0 else 0, 1e-7)


@pytest.mark.parametrize(
    ("d", "ar", "ma", "season"),
    [
        (0.3, [0.5], [], 0),
        (0.45, [0.5, -0.6], [0.8], 0),
        (0.05, [0.995], [-0.4], 0),
        (0.2, [], [-0.99], 0),
        (0.25, [0.3], [0.2], -0.7),
        (-0.3, [-0.5], [0.6], 0),
    ],
)
def test_one_series_against_dense_solves(d, ar, ma, season):
    sizes, count = [1, 5, 40, 300], 200_000
    process = tsinv.FarimaProcess(d, ar, ma, seasonal=[([], [season], 12)] if season else [])
    ar, ma = np.r_[1, np.negative(ar)], np.convolve(np.r_[1, ma], np.r_[1, [0] * 11, season])
    response = signal.lfilter(ma, ar, np.eye(1, 6000)[0])
    short = np.correlate(response, response, "full")[:, None, None]
    phi = -signal.lfilter(ar, ma, binomial(d, count))
    table = tsinv.convergence(process, sizes).table
    for n in sizes:
        error = np.abs(dense_predictor([d], short, n).ravel() - phi[1 : n + 1]).sum()
        # The φ_k from k = 0 on add up to zero, and the late ones have one sign.
        tail = np.abs(phi[n + 1 :]).sum() + abs(phi.sum()) if d > 0 else np.inf
        assert_allclose(table.loc[n], [error, tail, error / tail], 1e-7)


def test_a_change_of_sign_far_down_the_tail_counts():
    phi = signal.lfilter([1, -0.99998], [1], binomial(0.3, 10**6))
    tail = tsinv.convergence(tsinv.FarimaProcess(0.3, [0.99998]), [500]).table["tail"]
    assert_allclose(tail, np.abs(phi[501:]).sum() + abs(phi.sum()), 1e-7)


@pytest.mark.parametrize("d", [[0.3, 0.3], [0.4, 0.15], [0.0, 0.35]])
def test_several_series_against_dense_solves(d):
    theta, cov = np.array([[0.4, -0.3], [0.2, 0.5]]), np.array([[1.0, 0.5], [0.5, 2.0]])
    sizes, count = [1, 7, 150], 50_000
    short = np.array([cov @ theta.T, cov + theta @ cov @ theta.T, theta @ cov])
    psi = np.array([np.linalg.matrix_power(-theta, j) for j in range(80)])
    phi = np.empty((count, 2, 2))
    for i, j in np.ndindex(2, 2):
        phi[:, i, j] = -np.convolve(binomial(d[j], count), psi[:, i, j])[:count]
    # Simpson's rule in log k, on Stirling's series for the binomial coefficients.
    u, step = np.linspace(0, 200, 8001, retstep=True)
    k = (count - 0.5) * np.exp(u)
    lags = k[:, None, None] - np.arange(80)[:, None]
    b = (lags - np.divide(d, 2)) ** -np.add(d, 1) * special.rgamma(np.negative(d))
    far = k * np.linalg.norm(np.einsum("jai,kji->kai", psi, b), 2, (1, 2))
    rest = step / 3 * (far[:-2:2] + 4 * far[1::2] + far[2::2]).sum()
    norms = np.linalg.norm(phi, 2, (1, 2))
    table = tsinv.convergence(tsinv.FarimaProcess(d, ma=theta, variance=cov), sizes).table
    for n in sizes:
        error = np.linalg.norm(dense_predictor(d, short, n) - phi[1 : n + 1], 2, (1, 2)).sum()
        tail = norms[n + 1 :].sum() + rest
        assert_allclose(table.loc[n], [error, tail, error / tail], 1e-7)


def test_the_required_length():
    result = pickle.loads(pickle.dumps(tsinv.convergence(tsinv.FarimaProcess(0.4), [3])))
    k = np.arange(1, 10**5)
    errors = np.cumprod(1 - 0.4 / k) - np.cumprod(1 - 0.4 / (k - 0.4))
    assert result.rate is None
    assert result.required_length(0.02) == k[errors > 0.02][-1] + 1
    with pytest.raises(SizeLimitError, match="limit"):
        result.required_length(1e-6)
    with pytest.raises(TheoremConditionError, match="grows"):
        tsinv.convergence(tsinv.FarimaProcess(-0.1), [3]).required_length(0.1)


@pytest.mark.parametrize(("d", "cause"), [(0.2, "not summable"), (-0.2, "has a zero")])
def test_what_needs_the_theorem_is_refused(d, cause):
    with pytest.raises(TheoremConditionError, match=cause):
        tsinv.convergence(tsinv.FarimaProcess(d), [10], rhs=[1.0])
    with pytest.raises(TheoremConditionError, match=cause):
        tsinv.theory.majorants(tsinv.FarimaProcess(d), [10])


def test_the_missing_bound_is_explained():
    result = tsinv.convergence(tsinv.FarimaProcess(0.2), [1, 10, 100])
    assert "assumes short memory" in repr(result)
    assert "assumes short memory" in result._repr_html_()
    assert "not summable" in repr(tsinv.convergence(tsinv.FarimaProcess(-0.2), [10]))
    pytest.importorskip("matplotlib")
    legend = result.plot().get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["error", "tail"]
    assert "no bound" in legend.get_title().get_text()


def test_a_fit_stands_for_its_process():
    fitted = tsinv.ARFIMA(tsinv.FarimaProcess(0.3).simulate(500, rng=0) + 10).fit()
    d, k = fitted.process.d, np.arange(1, 101)
    finite, infinite = np.prod(1 - d / (k - d)), np.prod(1 - d / k)
    expected = [infinite - finite, infinite, 1 - finite / infinite]
    assert_allclose(tsinv.convergence(fitted, [100]).table.loc[100], expected, 1e-7)
