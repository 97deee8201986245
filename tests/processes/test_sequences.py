"""Convolutions that work a piece at a time, against sums over one lag at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tsinv.algebra import exponentials
from tsinv.algebra.sequences import convolve


@pytest.mark.parametrize("rows", [1, 8191, 8192, 8193, 20_000])
@pytest.mark.parametrize(("lags", "d", "unit"), [(1, 1, 1), (40, 1, 1j), (5, 3, 1), (1100, 1, 1)])
def test_pieces_of_a_convolution_join(rows, lags, d, unit):
    rng = np.random.default_rng(0)
    kernel, x = unit * rng.standard_normal((lags, d, d)), rng.standard_normal((rows, d, 2))
    expected = np.zeros((rows + lags - 1, d, 2), kernel.dtype)
    for lag, block in enumerate(kernel):
        expected[lag : lag + rows] += np.einsum("ij,tjc->tic", block, x)
    assert_allclose(convolve(kernel, x), expected, rtol=0, atol=1e-12 * np.sqrt(lags))


@pytest.mark.parametrize("n", [1, 255, 256, 257, 513, 300_000])
@pytest.mark.parametrize("d", [-0.499, -0.2, 0.1, 0.499])
def test_the_filter_by_poles_is_the_binomial_filter(n, d):
    k = np.arange(1, n + exponentials.CHUNK, dtype=np.longdouble)
    a = -np.cumprod(np.r_[1, (k - 1 - d) / k])
    rates = exponentials.RATES
    weights = np.sin(np.pi * d) / np.pi * exponentials.STEP * rates * np.expm1(rates) ** d
    y = np.c_[np.ones(n), np.random.default_rng(0).standard_normal(n)]
    filtered = exponentials.Powers(n).filter(a.astype(float), weights, y)
    for t in {0, n // 3, n // 2, n - 1}:
        expected = (a[: t + 1] @ y[t::-1]).astype(float)
        assert_allclose(filtered[t], expected, rtol=0, atol=1e-12 * float(np.abs(a[:n]).sum()))
