"""The objective of a model with lag polynomials, whose likelihood and score are compiled."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from tsinv._checks import Array
from tsinv.estimation.objective import Objective
from tsinv.kernels.curvature import covariance_along, observed_information
from tsinv.kernels.layout import Layout
from tsinv.kernels.likelihood import Likelihood
from tsinv.kernels.sample import Differenced, longest_gap

_LONG_GAP = 50
"""From this many missing rows in a row, the score of an integrated series loses half its digits."""
_STRETCHES = (1, 10, 100, 1000, 10_000)


class CompiledObjective(Objective):
    """The arguments are those of the kernels' `Likelihood`."""

    def __init__(
        self,
        layout: Layout,
        sample: Differenced,
        forcing: Array | None,
        skipped: int,
        regressors: Array | None,
    ) -> None:
        if forcing is not None and (forcing == forcing[0]).all():
            forcing = forcing[:1]
        self._layout, self._mean_terms = layout, (forcing, skipped, regressors)
        self._bind(sample)
        empty = int(sample.missing.all(axis=1).sum()) if len(sample.gaps) else 0
        self.nobs = len(sample.differenced) - empty

    def _bind(self, sample: Differenced) -> None:
        self._sample = sample
        self._likelihood = Likelihood(self._layout, sample, *self._mean_terms)
        self.loglike, self.score = self._likelihood.loglike, self._likelihood.score

    def _scaled_values(self, steps: Array) -> int:
        """Return the argument `scaled` of `observed_information` for these steps."""
        return 0

    def _observed_information(self, params: Array, steps: Array) -> Array | None:
        if not _has_long_gap(self._sample):
            return observed_information(self.score, params, steps, self._scaled_values(steps))

        def stretched(stretch: float) -> tuple[Array | None, Array | None]:
            information = observed_information(self.score, params, stretch * steps)
            information = None if information is None else information / stretch**2
            return information, covariance_along(information, steps)

        # The score is noisy there, so the steps grow until two lengths give the same variances.
        for (_, short), (information, long) in pairwise(map(stretched, _STRETCHES)):
            if short is None or long is None:
                continue
            if np.allclose(short.diagonal(), long.diagonal(), rtol=0.02, atol=0):
                return information
        return None


def _has_long_gap(sample: Differenced) -> bool:
    """Tell whether an integrated series lacks many values in a row."""
    return bool(sample.differences) and longest_gap(sample.missing) >= _LONG_GAP
