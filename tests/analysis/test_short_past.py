"""A past shorter than the AR order, where roots crowd near 1 and the variance is vast."""

import mpmath
import numpy as np
import pytest

import tsinv
from tests import oracles
from tsinv import errors


def crowded(root, count):
    return tsinv.VarmaProcess(ar=-np.poly([root] * count)[1:])


@pytest.mark.parametrize(("root", "count"), [(0.999, 3), (0.99, 4), (0.99999, 2)])
def test_one_value_predicts_by_the_autocorrelation(root, count):
    process = crowded(root, count)
    with mpmath.workdps(50):
        gamma = oracles.precise_toeplitz(process, 61)[0, :]
        expected = 1 / gamma[0], gamma[60] / gamma[0], gamma[0] - gamma[60] ** 2 / gamma[0]
    predictor = tsinv.predictor(process, 1, steps=60)
    found = (tsinv.inverse(process, 1) @ [1.0])[0], predictor.coefficients[0], predictor.error_cov
    np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-7)


@pytest.mark.parametrize("steps", [30, 45, 59, 61, 100, 300, 1000])
def test_two_values_give_the_right_variance_or_none(steps):
    """A single refinement left these up to 5,000 times too large, with a mere warning."""
    process = crowded(0.999, 3)
    with mpmath.workdps(50):
        a = [mpmath.mpf(x) for x in -np.poly([0.999] * 3)[1:]]
        gamma = list(oracles.precise_toeplitz(process, 3)[0, :])
        for _ in range(steps):
            gamma.append(mpmath.fdot(a, gamma[:-4:-1]))
        cross, past = mpmath.matrix(gamma[steps:][:2]), oracles.precise_toeplitz(process, 2)
        expected = gamma[0] - (cross.T * past**-1 * cross)[0]
    if steps <= 100:
        with pytest.raises(errors.PrecisionError, match="longer past"):
            tsinv.predictor(process, 2, steps=steps)
        return
    with pytest.warns(errors.PrecisionWarning, match="longer past"):
        found = tsinv.predictor(process, 2, steps=steps).error_cov
    np.testing.assert_allclose(found, float(expected), rtol=1e-4)


def test_lost_digits_are_announced():
    with pytest.warns(errors.PrecisionWarning, match="longer past"):
        tsinv.predictor(crowded(0.999, 3), 2, steps=1000)
    with pytest.raises(errors.PrecisionError, match="longer past"):
        tsinv.predictor(crowded(0.999, 3), 2, steps=60)
