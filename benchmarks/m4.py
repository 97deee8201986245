"""The hourly series of the M4 competition, which no package on PyPI holds.

They are read if the variable M4_FOLDER names a folder with Hourly-train.csv and Hourly-test.csv.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np


def hourly(part: str) -> list[Any]:
    """Return the "train" or the "test" part of each series, or none without the folder."""
    import pandas as pd

    if not (folder := os.environ.get("M4_FOLDER")):
        return []
    table = pd.read_csv(next(Path(folder).glob(f"*Hourly-{part}.csv")), index_col=0)
    return [row[~np.isnan(row)] for row in table.to_numpy(float)]
