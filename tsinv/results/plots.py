"""The forecast and diagnostic plots of `Results`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tsinv._checks import integer
from tsinv._extras import axes, plain_text, plot_series, require
from tsinv.errors import DataError, InputError
from tsinv.results.diagnostics import autocorrelation, default_lags
from tsinv.results.forecast import Forecast, normal_quantile

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from tsinv.results.results import Results

_MAX_MARKERS = 2000


def plot_forecast(
    results: Results,
    forecast: Forecast,
    column: int,
    alpha: float,
    history: int | None,
    ax: Axes | None,
) -> Axes:
    data = results.model._data
    mean, lower, upper = (x[:, column] for x in (forecast._mean, *forecast._limits(alpha)))
    n, steps = len(data.values), len(mean)
    shown = max(100, 4 * steps) if history is None else integer(history, "history", 0)
    start = max(0, n - shown)
    times = data.times(steps)

    ax = axes(ax)
    past = data.values[start:, column]
    plot_series(ax, times[start:n], past, color="0.25", lw=1, label="observed")
    band: dict[str, Any] = {
        "color": "C0",
        "alpha": 0.25,
        "label": f"{100 * (1 - alpha):g}% interval",
    }
    ax.plot(times[n:], mean, color="C0", marker="." if steps == 1 else None, label="forecast")
    if steps == 1:
        ax.vlines(times[n:], lower, upper, lw=4, **band)
    else:
        ax.fill_between(times[n:], lower, upper, lw=0, **band)
    ax.set_title(results.model._spec.title())
    ax.set_ylabel(plain_text(data.names[column]))
    ax.legend(loc="best")
    _shorten_dates(ax)
    return ax


def plot_diagnostics(
    results: Results, column: int, lags: int | None, figsize: tuple[float, float] | None, ax: Any
) -> Figure:
    from scipy.special import ndtri

    data = results.model._data
    z = results._standardised[:, column]
    seen = np.sort(z[~np.isnan(z)])
    if len(seen) < 3 or seen[0] == seen[-1]:
        raise DataError("There are too few distinct residuals to plot. Pass a longer series.")
    lags = default_lags(results, len(seen)) if lags is None else integer(lags, "lags")
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot")
        figure, ax = pyplot.subplots(2, 2, figsize=figsize or (9, 6), layout="constrained")
        figure.suptitle(f"{results.model._spec.title()} for {plain_text(data.names[column])}")
    if np.size(ax) != 4:
        raise InputError("The diagnostics have four panels. Pass four axes as `ax`, or none.")
    series, histogram, quantiles, correlogram = np.ravel(ax)

    plot_series(series, data.times(0), z, lw=0.8)
    series.axhline(0, color="0.5", lw=0.8)
    series.set_title("Standardised residuals")
    _shorten_dates(series)

    grid = np.linspace(min(-3.5, seen[0]), max(3.5, seen[-1]), 200)
    histogram.hist(seen, bins=min(60, int(2 * len(seen) ** (1 / 3)) + 2), density=True, alpha=0.6)
    histogram.plot(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color="C1", label="N(0, 1)")
    histogram.set_title("Histogram")
    histogram.legend()

    normal = ndtri((np.arange(len(seen)) + 0.5) / len(seen))
    quantiles.plot(normal, seen, ".", ms=3, rasterized=len(seen) > _MAX_MARKERS)
    quantiles.axline((0, 0), slope=1, color="C1", lw=1)
    quantiles.set(title="Normal Q-Q", xlabel="normal quantile", ylabel="sample quantile")

    correlations = autocorrelation(z, min(lags, len(z) - 1))
    band = normal_quantile(0.05) / np.sqrt(len(seen))
    correlogram.axhspan(-band, band, color="C0", alpha=0.2, lw=0)
    correlogram.vlines(np.arange(1, len(correlations) + 1), 0, correlations)
    correlogram.axhline(0, color="0.5", lw=0.8)
    correlogram.set(title="Autocorrelation, with its 95% band", xlabel="lag")
    correlogram.locator_params(axis="x", integer=True)
    return series.figure


def _shorten_dates(ax: Axes) -> None:
    dates = require("matplotlib.dates", "plot")
    locator = ax.xaxis.get_major_locator()
    if isinstance(locator, dates.AutoDateLocator):
        locator = dates.AutoDateLocator(locator.tz, minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=locator.tz))
