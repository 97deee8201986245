"""Settings shared by the tests and the doctests."""

import os
import sys

import numpy as np
import pandas as pd
import pytest

import tsinv

os.environ["MPLBACKEND"] = "agg"

# These need sktime, JAX or PyTensor. `make test-adapters` names their files, which overrides this.
collect_ignore = ["tests/adapters", "tsinv/adapters"]


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(np=np, pd=pd, tsinv=tsinv)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
