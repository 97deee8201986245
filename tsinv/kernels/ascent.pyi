from collections.abc import Callable, Sequence

from tsinv._checks import Array
from tsinv.kernels.likelihood import Likelihood

def ascend(
    likelihood: Likelihood,
    params: Array,
    free: Array,
    metric: Sequence[tuple[Array, Array]],
    tolerance: float,
    iterations: int,
    stop_outside: bool,
) -> tuple[float, float, int, bool]:
    """Move `params` uphill in place. Return (loglike, slope, iterations, stopped outside).

    `free` lists the parameters to search over, as doubles; -1 is a slot that stays empty.
    `metric` is the first inverse Hessian: pairs (left, right), each of which takes the gradient of
    the next slots, as a matrix G, to left G right.

    `slope` is g' metric g at the end: twice the gain that a Gauss-Newton step would promise. The
    search ends when that is about `tolerance`, or, with `stop_outside`, when an MA root leaves the
    circle. A start outside the model's region gives a loglike of -inf.
    """

def ascend_function(
    function: Callable[[Array, Array, float], float],
    x: Array,
    metric: Array,
    observed: float,
    tolerance: float,
    iterations: int,
) -> tuple[float, float, int, bool]:
    """Do as `ascend` for a Python function of `x`, a log-likelihood of `observed` values.

    `function(x, gradient, least)` returns the value, and writes the gradient unless the value is
    below `least`. `metric` is the first inverse Hessian. No step changes a coordinate by over 1.
    """
