"""Programs written against the release keep working, and what it saved or pickled opens whole."""

import json
import pickle
import pkgutil

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tsinv
from tests.release.samples import FILES, read, signature

INTERFACE = json.loads((FILES / "interface.json").read_text())
VALUES = json.loads((FILES / "values.json").read_text())
SAVED = [name for name in VALUES if (FILES / f"{name}.tsinv").exists()]


@pytest.mark.parametrize("path", INTERFACE)
def test_released_name_and_signature(path):
    public, released = pkgutil.resolve_name(path), INTERFACE[path]
    if released is None:
        return
    now = signature(public)
    positional = [p for p in released if p[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    assert [p for p in released if p not in now] == []
    required = [p for p in now if p[2] is None and not p[1].startswith("VAR")]
    assert [p for p in required if p not in released] == []


def assert_as_released(thing, name):
    found, released = read(thing), dict(VALUES[name])
    assert_allclose(found.pop("numbers"), released.pop("numbers"), rtol=1e-8, atol=1e-10)
    # Standard errors come from differences of the score, which keep fewer digits.
    assert_allclose(found.pop("errors", []), released.pop("errors", []), rtol=1e-4)
    assert found == released


@pytest.mark.parametrize("name", SAVED)
def test_version_1_files_open_and_save_again(name, tmp_path):
    results = tsinv.load(FILES / f"{name}.tsinv")
    assert_as_released(results, name)
    results.save(tmp_path / name)
    assert_as_released(tsinv.load(tmp_path / name), name)


@pytest.mark.skipif(int(pd.__version__[0]) < 3, reason="The pickles hold objects of pandas 3.")
@pytest.mark.parametrize("name", VALUES)
def test_released_pickles_open_and_pickle_again(name):
    thing = pickle.loads((FILES / f"{name}.pickle").read_bytes())
    assert_as_released(thing, name)
    assert_as_released(pickle.loads(pickle.dumps(thing)), name)


@pytest.mark.parametrize(
    ("name", "forecasts"), json.loads((FILES / "version-2.json").read_text()).items()
)
def test_version_2_files_open(name, forecasts):
    code = {"process": lambda x: tsinv.VarmaProcess([x[0]], cov=x[1])} if name == "process" else {}
    results = tsinv.load(FILES / f"version-2-{name}.tsinv", **code)
    assert_allclose(results.forecast(2), forecasts, rtol=1e-8)
