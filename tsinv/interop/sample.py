"""A model in tsinv's own terms: its process, its differences, its mean and its data."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.data.labels import Labels
from tsinv.data.tables import read_endog, read_exog
from tsinv.errors import DataError
from tsinv.model.mean import equation_exog_rows
from tsinv.processes.base import Process


class Sample(NamedTuple):
    """Data with their mean. The arrays may be the user's own: read them, and keep neither."""

    values: Array
    """(n, d), C-ordered, in levels, with NaN where a value is missing."""
    mean: Array | None
    """(n, d), in levels; None for a mean of zero."""
    labels: Labels


class Regressors(NamedTuple):
    """What a model expects of exog."""

    size: int = 0
    names: tuple[Hashable, ...] | None = None
    in_equation: bool = False
    """Whether they enter the AR equation, and are thus needed in the gaps of endog too."""


class Description(NamedTuple):
    """All that the analyses need of a model. Data are touched only in `sample`."""

    process: Process
    """Of the differenced, centred series."""
    differences: tuple[int, ...] = ()
    """The lag s of each factor 1 - B^s."""
    names: tuple[Hashable, ...] | None = None
    fitted: Callable[[], tuple[Array, Array | None, Labels]] | None = None
    """Returns the (n, d) values, the (n, k) exog or None, and the labels of the fit."""
    mean: Callable[[Labels, Array | None], Array | None] | None = None
    """Returns the mean in levels, given the labels of the rows and finite exog or None."""
    regressors: Regressors = Regressors()

    def sample(self, endog: Any = None, exog: Any = None, mark_unknown: bool = False) -> Sample:
        """Return the data of the fit, or new data that start afresh, with their mean.

        Exog may be missing in a gap. The mean there is arbitrary, or NaN with `mark_unknown`.
        """
        columns = None
        if endog is not None:
            values, labels = read_endog(
                endog,
                self.names,
                self.process.dimension,
                allow_complex=self.fitted is None,
                copy=False,
            )
        elif self.fitted is not None:
            values, columns, labels = self.fitted()
        else:
            raise DataError("This model is a process, with no data of its own. Pass endog.")
        if exog is not None or (endog is not None and self.regressors.size):
            columns = self._read_exog(exog, values, labels)
        if self.mean is None:
            return Sample(values, None, labels)
        if columns is None or not (absent := np.isnan(columns)).any():
            return Sample(values, self.mean(labels, columns), labels)
        mean = self.mean(labels, np.where(absent, 0.0, columns))
        unknown = np.asarray(absent.any(axis=1))
        if self.regressors.in_equation:  # which never reads the first row, and remembers the rest
            unknown = np.r_[False, np.logical_or.accumulate(unknown[1:])]
        if mark_unknown and mean is not None:
            mean = np.where(unknown[:, None], np.nan, mean)
        return Sample(values, mean, labels)

    def _read_exog(self, exog: Any, values: Array, labels: Labels) -> Array:
        size, names, in_equation = self.regressors
        needed: Any = ~np.isnan(values).all(axis=1)
        if in_equation:
            needed = equation_exog_rows(needed)
        return read_exog(exog, labels, needed, names, size)[0]
