"""What a family supplies so that it can be fitted: a log-likelihood, starts and a metric."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from tsinv._checks import Array
from tsinv.errors import DataError, NonStationaryError, NotPositiveDefiniteError, PrecisionError
from tsinv.estimation.optimiser import SAME_MAXIMUM, Optimum, Run, ranked
from tsinv.estimation.work import Work, alone
from tsinv.kernels.climbs import Climb
from tsinv.kernels.curvature import covariance_along, observed_information
from tsinv.kernels.restarts import local_maximum

UNBOUNDED = (
    "So few rows lie beyond the longest AR lag that the model can fit them exactly, and the "
    "likelihood grows without bound as an AR root nears the unit circle. Drop regressors or the "
    "seasonal AR part, or pass a longer series."
)
_RIDGE_VISITS = 3
Fixed = dict[int, float]
"""The values to hold, by their positions among the parameters."""


class Objective(ABC):
    """The log-likelihood of one sample. It is read-only once built, so threads may share it.

    A new family rarely subclasses this: `RegressionObjective` fills in every hook for any process.
    """

    nobs: int
    """The number of rows that hold a value, less those that differencing uses up."""
    loglike: Callable[[Array], float]
    """The log-likelihood at a vector of parameters, or minus infinity outside their region."""
    score: Callable[[Array], Array]
    """The gradient of `loglike`. Outside the region it raises the error that names the cause."""

    def maximise(self, start: Array | None, fixed: Fixed, further: bool = True) -> Optimum:
        """Return the highest maximum that the starts lead to.

        A `start` is the only one, provided that the search from it converges. Without `further`,
        the family's own starts are tried only until one converges.
        """
        return alone(self.maximising(start, fixed, further))

    def maximising(self, start: Array | None, fixed: Fixed, further: bool) -> Work[Optimum]:
        """Do as `maximise`, as work that can take turns with that of other series."""
        found: list[Optimum] = []
        try:
            if start is not None:
                found.append((yield from self._search_from(start, fixed, [])))
            if not found or not found[0].converged:
                found += yield from self._search(fixed, further)
        except NotPositiveDefiniteError:
            if fixed:
                raise
            raise exact_fit() from None
        best = ranked(found)
        if best.llf == -math.inf and best.unbounded:
            raise DataError(f"The likelihood has no maximum. {UNBOUNDED}")
        if best.llf == -math.inf:
            raise NonStationaryError(
                "No stationary model was found with the fixed parameters. Change fixed_params, or "
                "pass start_params that are stationary together with them."
            )
        return best

    def complete(self, shown: Array) -> Array:
        """Return all parameters, with those after the given ones at their best values."""
        return self.maximise(None, dict(enumerate(shown.tolist())), further=False).params

    def covariance(self, params: Array, free: Array) -> tuple[Array | None, str]:
        """Return the covariance of the estimates that the mask `free` marks, and its source.

        The matrix is None if the information is not positive definite.
        """
        steps = self.steps(params, free)
        information = self._observed_information(params, steps)
        return covariance_along(information, steps.compress(free, axis=1)), "observed information"

    def _search(self, fixed: Fixed, further: bool) -> Work[list[Optimum]]:
        """Return where the family's own starts lead."""
        found: list[Optimum] = []
        for start in self._starts(fixed, found, further):
            if isinstance(start, Climb):
                yield start
                continue
            try:
                found.append((yield from self._search_from(start, fixed, found)))
            except (PrecisionError, DataError):
                if not found:
                    raise
                continue  # A later start may lie where the likelihood cannot be computed.
            if found[-1].converged and not further:
                break
            # A ridge that runs to the edge of the region is slow to climb, and always ends alike.
            stalls = [end.llf for end in found if not end.converged]
            if len(stalls) >= _RIDGE_VISITS and (
                sorted(stalls)[-_RIDGE_VISITS] > max(end.llf for end in found) - SAME_MAXIMUM
            ):
                break
        return found

    def _search_from(self, start: Array, fixed: Fixed, found: list[Optimum]) -> Work[Optimum]:
        """Return the local maximum that a start leads to. It may give up on one that is `found`."""
        yield from ()  # A family with compiled climbs overrides this, and yields them.
        ascend = partial(self._ascend, fixed=fixed)
        make_invertible = partial(self._make_invertible, fixed=fixed)
        params = hold(np.array(start, dtype=float), fixed)
        return Optimum(*local_maximum(params, ascend, make_invertible))

    def _observed_information(self, params: Array, steps: Array) -> Array | None:
        return observed_information(self.score, params, steps)

    def _make_invertible(self, params: Array, fixed: Fixed) -> bool:
        """Reflect MA roots inside, in place, where the model allows it. Tell if they moved far."""
        return False

    def _ascend(self, params: Array, may_stop: bool, fixed: Fixed) -> Run:
        """Run BFGS once, moving `params` in place. `may_stop` lets it stop for a reflection."""
        raise NotImplementedError(f"{type(self).__name__} needs `_ascend` or `_search_from`.")

    @abstractmethod
    def _starts(self, fixed: Fixed, found: list[Optimum], further: bool) -> Iterator[Array | Climb]:
        """Yield starts, and the climbs that finding them takes.

        After each start, the caller appends to `found` where it led. Without `further`, starts
        that take long to find are left out.
        """

    @abstractmethod
    def steps(self, params: Array, free: Array) -> Array:
        """Return rows of short steps that span the free parameters, for differences along them."""


def exact_fit() -> DataError:
    """Return the error for a likelihood that grows without bound as a variance goes to zero."""
    return DataError(
        "The model fits the data exactly, or their squares underflow, so the likelihood has no "
        "maximum. Drop series or regressors that repeat others, or rescale the data."
    )


def hold(params: Array, fixed: Fixed) -> Array:
    """Write the fixed values into `params`, and return it."""
    for index, value in fixed.items():
        params[index] = value
    return params
