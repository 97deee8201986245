"""A family that is defined here gets all that results have, with no change to the package."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tsinv
from tsinv.families.base import Model
from tsinv.families.regression import RegressionFamily


class Exponential(tsinv.Process):
    """The Ornstein-Uhlenbeck process at whole times, which is an AR(1) by another name."""

    def __init__(self, rate, variance):
        self.rate, self.variance = rate, variance

    def autocovariance(self, n):
        return self.variance * np.exp(-self.rate * np.arange(n))


@dataclass(frozen=True)
class ReversionFamily(RegressionFamily):
    name = "Reversion"
    single = True

    def process_names(self, series):
        return ["rate", "variance"]

    def process(self, theta, dimension):
        return Exponential(*theta)

    def starts(self, residuals):
        yield np.array([1.0, residuals.var()])

    def bounds(self, dimension):
        return [(0, np.inf), (0, np.inf)]


class Reversion(Model, family=ReversionFamily):
    def __init__(self, endog, exog=None):
        super().__init__(ReversionFamily.from_arguments(trend="c"), endog, exog)


@pytest.fixture(scope="module")
def fits():
    y = tsinv.datasets.nile().mask(lambda flow: flow > 1250)
    x = pd.DataFrame({"dam": np.arange(103) >= 28}, pd.period_range("1871", periods=103, freq="Y"))
    y = y.set_axis(x.index[:100])
    return Reversion(y, x).fit(), tsinv.ARIMA(y, x, order=(1, 0, 0)).fit(), x


def test_it_reaches_the_same_fit_as_its_twin(fits):
    ours, arima, x = fits
    assert ours.converged
    assert ours.param_names == ["const", "dam", "rate", "variance"]
    assert_allclose([ours.llf, ours.aic], [arima.llf, arima.aic], atol=1e-6)
    assert_allclose(np.exp(-ours.params["rate"]), arima.params["ar.L1"], rtol=1e-3)
    assert_allclose(ours.bse[:2], arima.bse[:2], rtol=1e-3)
    assert_allclose(ours.bse["rate"], arima.bse["ar.L1"] / arima.params["ar.L1"], rtol=1e-2)
    assert_allclose(ours.resid, arima.resid, atol=0.05)
    assert_allclose(
        ours.get_forecast(3, x).summary_frame(), arima.get_forecast(3, x).summary_frame(), rtol=1e-4
    )
    assert_allclose(tsinv.leave_one_out(ours).zscore, tsinv.leave_one_out(arima).zscore, atol=1e-3)


def test_it_is_shown_saved_and_continued(fits, tmp_path):
    ours, _, x = fits
    assert "Reversion Results" in str(ours.summary())
    assert ours.plot_forecast(3, x).get_title() == "Reversion"
    assert len(ours.plot_diagnostics().axes) == 4
    ours.save(tmp_path / "fit")
    for copy in (tsinv.load(tmp_path / "fit"), pickle.loads(pickle.dumps(ours))):
        assert isinstance(copy.model, Reversion)
        assert_allclose(copy.forecast(3, x), ours.forecast(3, x))
    assert ours.append([800.0], x[100:101]).nobs == 101
    assert ours.model.fit(fixed_params={"rate": 2.0}).llf < ours.llf
