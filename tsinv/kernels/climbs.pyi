from collections.abc import Iterable

from tsinv._checks import Array
from tsinv.kernels.likelihood import Likelihood

class Climb:
    """The search from `params`, which it overwrites, to a local maximum. `run_climbs` runs it.

    `fixed` holds the positions of the parameters that stay, as doubles. Each row of `known` is a
    maximum and its log-likelihood; a climb that comes near one ends, with a value of -inf.

    The last two arrays are the flat series less its mean. Hannan and Rissanen's estimates from
    `guess_from` replace the AR and MA coefficients of the start. The residuals of `judge_on`
    decide `trusted`.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        params: Array,
        fixed: Array | None,
        known: Array | None = None,
        guess_from: Array | None = None,
        judge_on: Array | None = None,
    ) -> None: ...
    def result(self) -> tuple[Array, float, bool, int, bool, bool]:
        """Return (params, loglike, converged, iterations, unbounded, precise), or raise."""
    @property
    def trusted(self) -> bool:
        """Whether the maximum leaves so little doubt that no other start is needed."""

def run_climbs(climbs: Iterable[Climb]) -> None:
    """Run all the climbs, one after another, while other threads have Python's lock."""
