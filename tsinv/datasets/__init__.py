"""Five small public series, as pandas objects, for the examples and for first steps.

Each function reads a file that is installed with tsinv and returns a new object, whose
``attrs["credit"]`` names the source of the figures. The licence of tsinv does not cover them.
"""

from __future__ import annotations

from pathlib import Path

import pandas as pd

__all__ = ["airline", "co2", "macro", "nile", "taylor"]


def airline() -> pd.Series:
    """Return the international airline passengers, in thousands a month, from 1949 to 1960.

    The 144 values have a trend, and a yearly season that grows with it.

    References
    ----------
    Box, Jenkins and Reinsel, *Time Series Analysis, Forecasting and Control*, Series G.

    Examples
    --------
    >>> tsinv.datasets.airline().head(2)
    month
    1949-01-01    112.0
    1949-02-01    118.0
    Freq: MS, Name: passengers, dtype: float64
    """
    credit = (
        "Box, Jenkins and Reinsel, Time Series Analysis, Forecasting and Control, Series G. "
        "Copied from R's datasets::AirPassengers. No licence is stated for the figures."
    )
    return _read("airline", credit)["passengers"]


def co2() -> pd.Series:
    """Return the weekly mean of CO₂ at Mauna Loa, in ppmv, from March 1958 to December 2001.

    Of the 2,284 weeks, 59 are missing.

    References
    ----------
    Keeling, C. D. and Whorf, T. P. (2004), Carbon Dioxide Information Analysis Center, Oak Ridge
    National Laboratory.

    Examples
    --------
    >>> int(tsinv.datasets.co2().isna().sum())
    59
    """
    credit = (
        "C. D. Keeling and T. P. Whorf (2004), Carbon Dioxide Information Analysis Center, Oak "
        "Ridge National Laboratory. Copied from statsmodels, which states the public domain."
    )
    return _read("co2", credit)["co2"]


def macro() -> pd.DataFrame:
    """Return twelve quarterly series of the US economy, from 1959 Q1 to 2009 Q3.

    Notes
    -----
    ``realgdp``, ``realcons``, ``realinv``, ``realgovt`` and ``realdpi`` are GDP, consumption,
    private investment, federal spending and disposable income, in billions of 2005 dollars.
    ``cpi``, ``m1`` and ``pop`` are consumer prices, the money stock and the population.
    ``tbilrate``, ``unemp``, ``infl`` and ``realint`` are the three-month Treasury bill rate,
    unemployment, inflation and the real interest rate, in per cent. The first row of the last
    two is a placeholder, 0.

    References
    ----------
    FRED (Federal Reserve Bank of St. Louis) and the Bureau of Labor Statistics, as of 15 December
    2009; compiled by Skipper Seabold.

    Examples
    --------
    >>> tsinv.datasets.macro().shape
    (203, 12)
    """
    credit = (
        "FRED (Federal Reserve Bank of St. Louis) and the Bureau of Labor Statistics; compiled by "
        "Skipper Seabold. Copied from statsmodels, which states the public domain."
    )
    return _read("macro", credit)


def nile() -> pd.Series:
    """Return the yearly flow of the Nile at Aswan, in 10⁸ m³, from 1871 to 1970.

    The index holds the years as integers. The level falls after 1898.

    References
    ----------
    Cobb, G. W. (1978), *Biometrika* 65, 243–251.

    Examples
    --------
    >>> float(tsinv.datasets.nile()[1871])
    1120.0
    """
    credit = (
        "G. W. Cobb (1978), Biometrika 65, 243–251. Copied from statsmodels, which states the "
        "public domain."
    )
    return _read("nile", credit)["flow"]


def taylor() -> pd.Series:
    """Return the demand for electricity in England and Wales, in MW, for twelve weeks of 2000.

    The 4,032 half hours have two seasons: a day of 48 rows and a week of 336.

    References
    ----------
    Taylor, J. W. (2003), *Journal of the Operational Research Society* 54, 799–805.

    Examples
    --------
    >>> len(tsinv.datasets.taylor()) / 336
    12.0
    """
    credit = (
        "J. W. Taylor (2003), Journal of the Operational Research Society 54, 799–805. Copied "
        "from R's forecast::taylor. No licence is stated for the figures."
    )
    return _read("taylor", credit)["demand"]


def _read(name: str, credit: str) -> pd.DataFrame:
    here = Path(__file__).resolve().parent
    # The build copies the repository's data/ to files/. An editable install has only the former.
    folder = here / "files" if (here / "files").is_dir() else here.parents[1] / "data"
    frame = pd.read_csv(folder / f"{name}.csv", index_col=0).astype(float)
    if frame.index.dtype.kind != "i":
        frame.index = pd.DatetimeIndex(pd.to_datetime(frame.index), freq="infer")
    frame.attrs["credit"] = credit
    return frame
