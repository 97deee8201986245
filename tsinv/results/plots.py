"""The forecast and diagnostic plots of `Results`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tsinv._checks import Array, integer
from tsinv._extras import axes, label_times, legend_above, plain_text, plot_series, require
from tsinv.data.dataset import Dataset
from tsinv.errors import DataError, InputError, SizeLimitError
from tsinv.estimation.fit import Fit
from tsinv.results.diagnostics import autocorrelation, default_lags
from tsinv.results.forecast import Forecast, normal_quantile

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_MARKERS, _MAX_PANELS = 2000, 12


def plot_forecast(
    data: Dataset,
    title: str,
    forecast: Forecast,
    column: int,
    alpha: float,
    history: int | None,
    ax: Axes | None,
) -> Axes:
    """Draw the end of one series, its forecasts and their intervals."""
    table = forecast.summary_frame(
        data.labels.column_names[column] if data.labels.column_names else column, alpha
    )
    mean, _, lower, upper = table.to_numpy().T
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
    ax.set_title(plain_text(title))
    ax.set_ylabel(plain_text(data.names[column]))
    legend_above(ax)
    label_times(ax, data.time_unit)
    return ax


def plot_diagnostics(
    fit: Fit, column: int, lags: int | None, figsize: tuple[float, float] | None, ax: Any
) -> Figure:
    """Draw four views of the standardised residuals of one series."""
    from scipy.special import ndtri

    data = fit.data
    z = fit.standardised_residuals()[:, column]
    seen = np.sort(z[~np.isnan(z)])
    if len(seen) < 3 or seen[0] == seen[-1]:
        raise DataError("There are too few distinct residuals to plot. Pass a longer series.")
    seasons = min(2 * max(fit.problem.family.periods, default=0), len(z) // 2)
    lags = max(default_lags(fit, len(seen)), seasons) if lags is None else integer(lags, "lags")
    title = f"{fit.problem.family.title()} for {data.names[column]}"
    series, histogram, quantiles, correlogram = _panels(ax, (2, 2), figsize or (9, 6), title).flat

    plot_series(series, data.times(0), z, lw=0.8)
    series.axhline(0, color="0.5", lw=0.8)
    series.set_title("Standardised residuals")
    label_times(series, data.time_unit)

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


def plot_responses(responses: Array, names: list[str], title: str, ax: Any) -> Figure:
    """Draw (horizon, response, impulse) blocks on a grid of panels."""
    d = len(names)
    size = (max(6.4, 2.8 * d), max(4.0, 2.1 * d))
    panels = _panels(ax, (d, d), size, title, sharex=True)
    for (i, j), panel in np.ndenumerate(panels):
        panel.axhline(0, color="0.5", lw=0.8)
        panel.plot(responses[:, i, j], marker="." if len(responses) <= 30 else None)
        pair = plain_text(f"{names[j]} → {names[i]}", 28 if d > 1 else 70)
        panel.set_title(pair, fontsize="medium")
        panel.set_xlabel("rows after the shock" if i == d - 1 else "")
        panel.locator_params(axis="x", integer=True)
    return panels[0, 0].figure


def plot_shares(shares: Array, names: list[str], ax: Any) -> Figure:
    """Draw (horizon, response, impulse) shares as stacked bars."""
    size, title = (7.5, max(3.5, 1.9 * len(names))), "Shares of the forecast variance"
    panels = _panels(ax, (len(names), 1), size, title, sharex=True)[:, 0]
    horizons, bottoms = np.arange(1, len(shares) + 1), shares.cumsum(axis=2) - shares
    # Spaces between many bars would show as stripes, and the default colours repeat after ten.
    width = 0.8 if len(shares) <= 40 else 1.0
    many = require("matplotlib", "plot").colormaps["tab20"]
    colours = [f"C{j}" if len(names) <= 10 else many(j % 20) for j in range(len(names))]
    labels = [plain_text(name, 18) for name in names]
    for i, panel in enumerate(panels):
        bars = [
            panel.bar(horizons, shares[:, i, j], width, bottoms[:, i, j], color=colour)
            for j, colour in enumerate(colours)
        ]
        panel.set(ylim=(0, 1), ylabel=labels[i])
        panel.locator_params(axis="x", integer=True)
    middle = panels[(len(names) - 1) // 2]
    middle.legend(bars, labels, title="shock", loc="center left", bbox_to_anchor=(1, 0.5))
    panels[-1].set_xlabel("horizon")
    return panels[0].figure


def _panels(
    ax: Any, shape: tuple[int, int], size: tuple[float, float], title: str, sharex: bool = False
) -> Array:
    """Return the user's axes in the given shape, or those of a new figure."""
    if ax is None:
        if shape[0] > _MAX_PANELS:
            raise SizeLimitError(
                f"There are {shape[0]} series, past the limit of {_MAX_PANELS} for one figure. "
                "Plot the columns that you need from the table."
            )
        pyplot = require("matplotlib.pyplot", "plot")
        figure, ax = pyplot.subplots(*shape, figsize=size, layout="constrained", sharex=sharex)
        figure.suptitle(plain_text(title))
    if np.size(ax) != (count := shape[0] * shape[1]):
        raise InputError(f"This plot has {count} panels. Pass {count} axes as `ax`, or none.")
    return np.reshape(ax, shape)
