"""Optional dependencies, imported on first use, and what all plots share."""

from __future__ import annotations

import importlib
import textwrap
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from tsinv.errors import MissingExtraError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_PER_INCH, _HANDLE_WIDTH = 18, 9
"""The characters of a legend that fit in an inch, and in the room of an entry's symbol."""


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra of tsinv brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"This needs {package}, which is not installed. Run `pip install {package}`, "
            f'or install tsinv with its extra: `pip install ".[{extra}]"` in its source folder.'
        ) from error


def axes(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def plot_series(ax: Axes, times: Any, values: Any, **style: Any) -> Line2D:
    """Draw a line, with a dot at each value between two gaps, which no segment would show."""
    seen = np.pad(np.isfinite(values), 1)
    alone = seen[1:-1] & ~seen[:-2] & ~seen[2:]
    if alone.any():
        style |= {"marker": ".", "markevery": alone}
    return ax.plot(times, values, **style)[0]


def plain_text(label: object, width: int | None = None) -> str:
    """Escape a user's label so that matplotlib shows it as text, in lines of at most `width`."""
    text = str(label) if width is None else textwrap.fill(str(label), width)
    return text.replace("$", r"\$")


def label_times(ax: Axes, unit: str = "") -> None:
    """Label an axis of dates or numbers so that the labels do not overlap."""
    dates, ticker = require("matplotlib.dates", "plot"), require("matplotlib.ticker", "plot")
    locator = ax.xaxis.get_major_locator()
    if isinstance(locator, dates.AutoDateLocator):
        locator = dates.AutoDateLocator(locator.tz, minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=locator.tz))
    elif isinstance(locator, ticker.AutoLocator):
        ax.locator_params(axis="x", nbins=6, integer=True)
    if unit:
        ax.set_xlabel(unit)


def legend_above(ax: Axes, *entries: Any) -> None:
    """Put the legend in a strip above the data, which leave no free corner in a long series.

    `entries` are the handles and the labels; by default those of the axes.
    """
    handles, labels = entries or ax.get_legend_handles_labels()
    room = int(_PER_INCH * ax.bbox.width / ax.figure.dpi)
    columns = max(1, min(len(labels), room // (max(map(len, labels)) + _HANDLE_WIDTH)))
    rows = min(-(-len(labels) // columns), 10)
    top = ax.dataLim.y1 + (0.03 + 0.07 * rows) * ax.dataLim.height
    ax.update_datalim([(0, top)], updatex=False)
    ax.autoscale_view()
    ax.legend(handles, labels, loc="upper left", ncols=columns, fontsize="small")
