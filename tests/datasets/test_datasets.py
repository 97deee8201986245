"""The sample series."""

import importlib

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tsinv import datasets


@pytest.mark.parametrize(
    ("name", "rows", "last", "author"),
    [
        ("airline", 144, "1960-12-01", "Box"),
        ("co2", 2284, "2001-12-29", "Keeling"),
        ("macro", 203, "2009-07-01", "Seabold"),
        ("taylor", 4032, "2000-08-27 23:30", "Taylor"),
    ],
)
def test_a_dated_series_loads_from_any_folder(name, rows, last, author, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = getattr(datasets, name)()
    assert (len(data), data.index[-1]) == (rows, pd.Timestamp(last))
    assert data.index.freq is not None
    assert author in data.attrs["credit"]


@pytest.mark.parametrize(
    ("name", "theirs", "skipped"),
    [("co2", "co2", 0), ("macro", "macrodata", 2), ("nile", "nile", 1)],
)
def test_the_values_are_those_of_statsmodels(name, theirs, skipped):
    source = importlib.import_module(f"statsmodels.datasets.{theirs}").load_pandas().data
    assert_allclose(pd.DataFrame(getattr(datasets, name)()), source.iloc[:, skipped:], rtol=1e-12)


def test_each_call_returns_a_new_object():
    first = datasets.nile()
    first[:] = 0.0
    assert datasets.nile()[1970] == 740
