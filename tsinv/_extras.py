"""Optional dependencies, imported on first use, and what all plots share."""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from tsinv.errors import MissingExtraError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D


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


def plain_text(label: object) -> str:
    """Escape a user's label so that matplotlib shows it as text, not as mathematics."""
    return str(label).replace("$", r"\$")


def shorten_dates(ax: Axes) -> None:
    """Label an axis of dates so that the labels do not overlap."""
    dates = require("matplotlib.dates", "plot")
    locator = ax.xaxis.get_major_locator()
    if isinstance(locator, dates.AutoDateLocator):
        locator = dates.AutoDateLocator(locator.tz, minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=locator.tz))
