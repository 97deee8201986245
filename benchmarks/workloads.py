"""The seeded models and series that the suites share. Signs and orders are statsmodels'."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parent.parent / "data"
_BURN_IN = 200


@dataclass(frozen=True)
class Arima:
    """A seasonal ARIMA model with no mean and unit innovation variance, over n rows."""

    n: int
    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()
    differences: int = 0
    seasonal_ar: tuple[float, ...] = ()
    seasonal_ma: tuple[float, ...] = ()
    seasonal_differences: int = 0
    period: int = 0

    @property
    def order(self) -> tuple[int, int, int]:
        return len(self.ar), self.differences, len(self.ma)

    @property
    def seasonal_order(self) -> tuple[int, int, int, int]:
        return len(self.seasonal_ar), self.seasonal_differences, len(self.seasonal_ma), self.period

    @property
    def stationary_orders(self) -> tuple[tuple[int, int, int], tuple[int, int, int, int]]:
        """The order and the seasonal order of the differenced series."""
        seasonal = len(self.seasonal_ar), 0, len(self.seasonal_ma), self.period
        return (len(self.ar), 0, len(self.ma)), seasonal

    @property
    def params(self) -> np.ndarray:
        return np.array([*self.ar, *self.ma, *self.seasonal_ar, *self.seasonal_ma, 1.0])

    def blocks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return (ar, ma, cov) of the differenced series as 1 x 1 blocks, multiplied out."""

        def product(short, seasonal, sign):
            spread = np.zeros(self.period * len(seasonal) + 1)
            spread[:: self.period or 1] = np.r_[1, sign * np.array(seasonal)]
            return sign * np.convolve(np.r_[1, sign * np.array(short)], spread)[1:, None, None]

        ar, ma = product(self.ar, self.seasonal_ar, -1), product(self.ma, self.seasonal_ma, 1)
        return ar, ma, np.eye(1)

    def simulate(self, seed: int = 0) -> np.ndarray:
        """Return the series in levels."""
        rows = self.n + _BURN_IN * max(self.period, 1)
        noise = np.random.default_rng(seed).standard_normal(rows)
        y = arma_filter(noise, self.seasonal_ar, self.seasonal_ma, self.period or 1)
        y = arma_filter(y, self.ar, self.ma)[-self.n :]
        for lag in self._difference_lags:
            y = arma_filter(y, (1.0,), (), lag)
        return y

    def difference(self, y: np.ndarray) -> np.ndarray:
        for lag in self._difference_lags:
            y = y[lag:] - y[:-lag]
        return y

    def tsinv_model(self, y: np.ndarray):
        import tsinv

        return tsinv.ARIMA(y, order=self.order, seasonal_order=self.seasonal_order, trend="n")

    def statsmodels_model(self, differenced: np.ndarray):
        from statsmodels.tsa.statespace.sarimax import SARIMAX

        order, seasonal_order = self.stationary_orders
        return SARIMAX(differenced, order=order, seasonal_order=seasonal_order)

    @property
    def _difference_lags(self) -> list[int]:
        return [1] * self.differences + [self.period] * self.seasonal_differences


@dataclass(frozen=True, eq=False)
class Varma:
    """A VARMA model with no mean, over n rows. `ar` and `ma` have shape (lags, d, d)."""

    n: int
    ar: np.ndarray
    ma: np.ndarray
    cov: np.ndarray

    @classmethod
    def rotating(cls, n: int, d: int, p: int, q: int) -> Varma:
        """Return the model whose lag i is 0.6 / i² (AR) or 0.5 / i² (MA) times a rotation."""
        rng = np.random.default_rng(d)

        def lags(count, size):
            rotations = np.linalg.qr(rng.standard_normal((count, d, d)))[0]
            return size * rotations / np.arange(1, count + 1)[:, None, None] ** 2

        return cls(n, lags(p, 0.6), lags(q, 0.5), 0.7 * np.eye(d) + 0.3)

    @property
    def order(self) -> tuple[int, int]:
        return len(self.ar), len(self.ma)

    @property
    def params(self) -> np.ndarray:
        by_equation = [blocks.transpose(1, 0, 2).ravel() for blocks in (self.ar, self.ma)]
        factor = np.linalg.cholesky(self.cov)
        return np.concatenate([*by_equation, factor[np.tril_indices_from(factor)]])

    def blocks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.ar, self.ma, self.cov

    def simulate(self, seed: int = 0) -> np.ndarray:
        (p, q), d = self.order, len(self.cov)
        rows = self.n + _BURN_IN + p
        noise = np.random.default_rng(seed).standard_normal((rows + q, d))
        noise = noise @ np.linalg.cholesky(self.cov).T
        y = noise[q:] + sum(noise[q - j : -j] @ self.ma[j - 1].T for j in range(1, q + 1))
        oldest_first = self.ar[::-1].transpose(1, 0, 2).reshape(d, p * d)
        for t in range(p, rows):
            y[t] += oldest_first @ y[t - p : t].ravel()
        return y[-self.n :]

    def difference(self, y: np.ndarray) -> np.ndarray:
        return y

    def tsinv_model(self, y: np.ndarray):
        import tsinv

        return tsinv.VARMAX(y, order=self.order, trend="n")

    def statsmodels_model(self, differenced: np.ndarray):
        from statsmodels.tsa.statespace.varmax import VARMAX

        return VARMAX(differenced, order=self.order, trend="n")


Workload = Arima | Varma


def arma_filter(x: np.ndarray, ar, ma, period: int = 1) -> np.ndarray:
    """Pass x through an ARMA factor in B**period, from rest."""
    from scipy.signal import lfilter

    cycles = np.pad(x, (0, -len(x) % period)).reshape(-1, period)
    return lfilter(np.r_[1, ma], np.r_[1, -np.array(ar)], cycles, axis=0).ravel()[: len(x)]


def with_gaps(y: np.ndarray) -> np.ndarray:
    """Return a copy in which 5% of the cells, drawn at random, are missing."""
    y = y.copy()
    y.flat[np.random.default_rng(2).choice(y.size, y.size // 20, replace=False)] = np.nan
    return y


def short_arma(n: int) -> Arima:
    return Arima(n, ar=(0.6, -0.3), ma=(0.4,))


def seasonal_arma(n: int, period: int) -> Arima:
    return Arima(n, ar=(0.7,), ma=(0.3,), seasonal_ar=(0.8,), seasonal_ma=(-0.4,), period=period)


def weekly_co2() -> np.ndarray:
    """Return the Mauna Loa series, with NaN in its gaps."""
    return np.genfromtxt(DATA / "co2.csv", delimiter=",", skip_header=1, usecols=1)


WORKLOADS: dict[str, Workload] = {
    "short": short_arma(200),
    "long": short_arma(1_000_000),
    "monthly": Arima(
        144, ma=(-0.4,), differences=1, seasonal_ma=(-0.6,), seasonal_differences=1, period=12
    ),
    "weekly": Arima(
        1_040, (0.4,), (-0.7,), 1, seasonal_ma=(-0.6,), seasonal_differences=1, period=52
    ),
    "hourly": seasonal_arma(8_760, 168),
    "daily": Arima(3_650, (0.7,), (0.3,), seasonal_ma=(-0.7,), seasonal_differences=1, period=365),
    "small-vector": Varma.rotating(500, d=3, p=1, q=1),
    "large-vector": Varma.rotating(5_000, d=8, p=2, q=1),
}
