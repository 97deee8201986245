"""A process with its differences and its mean: the one description that every analysis takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.data.dataset import Dataset, Variables
from tsinv.forms.lags import LagForm
from tsinv.forms.long_memory import LongMemoryForm
from tsinv.kernels.grouping import LagFactor
from tsinv.kernels.means import driven_mean
from tsinv.kernels.sample import integrate
from tsinv.model.design import Convention, Design
from tsinv.processes.base import Process, form_of


class SeriesModel(NamedTuple):
    """A model at its parameters, however it was estimated.

    The differences of the series, less those of its mean, are the stationary `process`.
    """

    process: Process
    variables: Variables
    design: Design = Design()
    weights: Array | None = None
    """The (terms, d) weights of the design's terms, or None for a mean of zero."""
    equation: Sequence[LagFactor] = ()
    """The factors of the AR equation that the forcing drives, if there is any forcing."""

    @property
    def differences(self) -> tuple[int, ...]:
        """The lag s of each factor 1 - B^s."""
        return self.design.differences

    @property
    def arma(self) -> LagForm | None:
        """The lag polynomials of the process, or of its fractional differences, if it has any."""
        form = form_of(self.process)
        form = form.arma if isinstance(form, LongMemoryForm) else form
        return form if isinstance(form, LagForm) else None

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasonal periods of the process and of the differences."""
        factors = [] if (arma := self.arma) is None else [period for _, _, period in arma.factors]
        return tuple({*factors, *self.differences, *self.design.simple_differences} - {1})

    def mean(self, data: Dataset, later_exog: Array | None = None) -> Array | None:
        """Return the mean in levels, on the rows of the data and those of `later_exog`.

        It has d columns, and is NaN where it depends on a missing cell of exog. None stands for 0.
        """
        weights, design = self.weights, self.design
        if weights is None:
            return None
        if len(weights) == 1 and design.has_steady_level:
            rows = len(data.values) + (0 if later_exog is None else len(later_exog))
            return driven_mean(self.equation, weights).repeat(rows, axis=0)
        forcing, regressors = design.terms(data, later_exog)
        inside, rows = forcing.shape[1], len(regressors)
        mean = regressors.dot(weights[inside:]) if regressors.shape[1] else None
        if inside:
            driven = self._driven_mean(forcing.dot(weights[:inside]), rows)
            mean = driven if mean is None else mean + driven
        if mean is not None and (unknown := design.unknown_mean(data, later_exog)) is not None:
            mean[unknown] = np.nan
        return mean

    def centred(self, data: Dataset) -> Array:
        """Return the values less their mean."""
        mean = self.mean(data)
        return data.values if mean is None else data.values - mean

    def _driven_mean(self, forcing: Array, rows: int) -> Array:
        if self.design.convention is Convention.HAMILTON:
            mean = forcing * driven_mean(self.equation, np.ones((1, 1)))
        else:
            mean = driven_mean(self.equation, forcing)
        if len(mean) < rows:
            mean = np.concatenate([np.zeros((rows - len(mean), mean.shape[1])), mean])
        return integrate(mean, self.differences)
