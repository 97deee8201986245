"""Saved results come back the same, and a bad file gets a named error."""

import hashlib
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.statespace.sarimax import SARIMAX

import tsinv
from tests.samples import arma, monthly, regressors, vector
from tsinv.errors import FileFormatError

VERSION_1 = Path(__file__).parents[1] / "release/files/clock-change.tsinv"
Y, X = monthly(60), regressors(70)
HOURS = pd.date_range("2021-03-26", periods=60, freq="60min", tz="Europe/Paris", name="hour")
FITS = {
    "array": lambda: tsinv.ARIMA(arma(60), order=([2], 0, 1)).filter([0, 0.1, 0.2, 1]),
    "zone": lambda: tsinv.ARIMA(Y.set_axis(HOURS), order=(1, 0, 0)).fit(),
    "seasons": lambda: tsinv.ARIMA(
        Y.to_period(), None, (1, 0, 0), [(1, 0, 0, 3), (0, 1, 1, 7)]
    ).fit(),
    "exog": lambda: tsinv.ARIMA(Y.mask(Y > 12), X, (1, 0, 0)).fit(fixed_params={"promo": 0.5}),
    "appended": lambda: tsinv.ARIMA(Y[:50], order=(1, 0, 0)).fit().append(Y[50:]),
    "sarimax": lambda: tsinv.fit(SARIMAX(Y, order=(1, 1, 0), trend="ct", concentrate_scale=True)),
    "varmax": lambda: tsinv.VARMAX(vector(60).cumsum(), X, (1, 1, 0), "t", "diagonal").fit(),
}


@pytest.mark.filterwarnings("ignore::tsinv.errors.PrecisionWarning")
@pytest.mark.parametrize("name", FITS)
def test_round_trip(name, tmp_path):
    saved = FITS[name]()
    saved.save(tmp_path / "fit")
    loaded = tsinv.load(str(tmp_path / "fit"))
    assert str(loaded.summary()) == str(saved.summary())
    assert (loaded.converged, loaded.fixed_params) == (saved.converged, saved.fixed_params)
    exog = X if name in ("exog", "varmax") else None
    for read in (lambda r: r.params, lambda r: r.resid, lambda r: r.forecast(3, exog)):
        assert type(read(loaded)) is type(read(saved))
        pd.testing.assert_frame_equal(
            *(pd.DataFrame(read(r)) for r in (loaded, saved)), check_exact=True
        )
    assert os.listdir(tmp_path) == ["fit"]


def test_version_1_stays_readable():
    """The file holds an AR(1) around 1 + 2 price, with ar.L1 fixed, across a clock change."""
    results = tsinv.load(VERSION_1)
    assert results.params.to_dict() == {"const": 1, "price": 2, "ar.L1": 0.5, "sigma2": 4}
    assert (results.fixed_params, results.converged) == (results.param_names, True)
    assert_array_equal(results.resid.isna(), [False, False, True, False, False])
    forecast = results.forecast(1, pd.DataFrame({"price": [3.0]}))
    assert_allclose(forecast, 1 + 2 * 3 + 0.5 * (9 - 1 - 2 * 2))
    assert str(forecast.index[0]) == "2021-03-31 00:00:00+02:00"
    assert (results.resid.name, results.resid.index.name) == ("sales", "day")


def test_cuts_and_changed_bytes_are_found(tmp_path):
    content, path = VERSION_1.read_bytes(), tmp_path / "damaged"
    for i in [*range(20), *range(20, len(content), 7), len(content) - 1]:
        for damaged in (content[:i], content[:i] + bytes([content[i] ^ 1]) + content[i + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(FileFormatError):
                tsinv.load(path)


def test_newer_and_foreign_files(tmp_path):
    path = tmp_path / "file"
    path.write_bytes(VERSION_1.read_bytes().replace(b"results 1", b"results 3"))
    with pytest.raises(FileFormatError, match=r"version 3.*Upgrade"):
        tsinv.load(path)
    Y.to_pickle(path)
    with pytest.raises(FileFormatError, match="does not start"):
        tsinv.load(path)


@pytest.mark.parametrize(
    "change",
    [
        {"rows": 10**12},
        {"rows": 10**12, "series": 0, "regressors": 0},
        {"rows": "5"},
        {"fitted_rows": 6},
        {"fixed": [9]},
        {"converged": "yes"},
        {"model": "os.system"},
        {"labels": {"rows": 10**9, "ndim": 1}},
        {"labels": None},
        {"exog_names": ["a", "b"]},
        {"arguments": {"order": [10**9, 0, 0], "seasonal_order": None, "trend": "c"}},
        {"arguments": {"order": [2, 0, 0], "seasonal_order": None, "trend": "c"}},
        {"arguments": {"order": [2, 0, 0], "seasonal_order": None, "trend": "n"}},
        {"arguments": []},
    ],
    ids=str,
)
def test_a_wrong_header_with_a_right_checksum(change, tmp_path):
    _, _, header, numbers = VERSION_1.read_bytes().split(b"\n", 3)
    body = json.dumps(json.loads(header) | change).encode() + b"\n" + numbers
    path = tmp_path / "file"
    path.write_bytes(f"tsinv-results 1\n{hashlib.sha256(body).hexdigest()}\n".encode() + body)
    with pytest.raises(FileFormatError, match="damaged"):
        tsinv.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "fit"
    path.write_bytes(b"old")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*fit"):
        tsinv.ARIMA(np.arange(5.0)).fit().save(path)
    assert (os.listdir(tmp_path), path.read_bytes()) == (["fit"], b"old")
