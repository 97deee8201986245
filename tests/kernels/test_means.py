"""Means, against the recursions written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tsinv.kernels.means import driven_mean
from tsinv.kernels.sample import integrate

RNG = np.random.default_rng(0)


def test_the_mean_of_a_vector_equation():
    ar, forcing = RNG.uniform(-0.3, 0.3, (2, 3, 3)), RNG.normal(size=(9, 3))
    expected = [np.linalg.solve(np.eye(3) - ar[0] - ar[1], forcing[0])] * 2
    for row in forcing:
        expected.append(ar[0] @ expected[-1] + ar[1] @ expected[-2] + row)
    assert_allclose(driven_mean([(ar, ar[:0], 1)], forcing), expected[2:], atol=1e-13)


def test_the_mean_of_a_seasonal_equation():
    forcing, one = RNG.normal(size=11), np.ones((1, 1, 1))
    expected = [forcing[0] / (0.5 * 1.4)] * 4
    for value in forcing:
        expected.append(0.5 * expected[-1] - 0.4 * expected[-3] + 0.2 * expected[-4] + value)
    factors = [(0.5 * one, one, 1), (-0.4 * one, one, 3)]
    assert_allclose(driven_mean(factors, forcing[:, None])[:, 0], expected[4:], atol=1e-13)


@pytest.mark.parametrize("differences", [(), (1,), (1, 1, 4), (20,)])
def test_differencing_undoes_integration(differences):
    x = RNG.normal(size=(12, 2))
    back = np.vstack([np.zeros((sum(differences), 2)), integrate(x, differences)])
    for lag in differences:
        back = back[lag:] - back[:-lag]
    assert_allclose(back, x, atol=1e-12)
