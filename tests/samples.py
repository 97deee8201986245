"""Seeded and real series that the tests of estimation share."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

DATA = Path(__file__).parents[1] / "data"
AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}


def arma(n=120, ar=(0.6,), ma=(0.3,), seed=0):
    noise = np.random.default_rng(seed).standard_normal(n + 200)
    return lfilter(np.r_[1, ma], np.r_[1, -np.array(ar)], noise)[200:]


def months(n, start="2001-01-01"):
    return pd.date_range(start, periods=n, freq="MS")


def monthly(n=120, **options):
    return pd.Series(10 + arma(n, **options), months(n), name="sales")


def regressors(n=120, seed=1):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"price": rng.normal(5, 1, n), "promo": rng.random(n) < 0.3}, months(n))


def vector(n=120, seed=2):
    ar = np.array([[0.5, 0.3, 0.0], [-0.2, 0.4, 0.1], [0.1, 0.0, -0.3]])
    mixing = np.array([[1.0, 0.5, -0.2], [0.0, 0.8, 0.3], [0.0, 0.0, 1.5]])
    values = np.random.default_rng(seed).standard_normal((n, 3)) @ mixing
    for t in range(1, n):
        values[t] += ar @ values[t - 1]
    return pd.DataFrame(values + np.arange(1, 4), months(n), ["a", "b", "c"])


def passengers():
    return np.log(pd.read_csv(DATA / "airline.csv", index_col=0, parse_dates=True)["passengers"])
