from numpy.typing import ArrayLike

from tsinv._checks import Array
from tsinv.kernels.layout import Layout
from tsinv.kernels.sample import Differenced

class Likelihood:
    """The exact log-likelihood of one sample, as a function of the parameters in `layout`.

    `regressors` are differenced like the sample. `forcing` holds the terms inside the AR equation,
    from `skipped` rows before the first difference on, or is one row if they are constant.
    """

    size: int
    def __init__(
        self,
        layout: Layout,
        sample: Differenced,
        forcing: Array | None,
        skipped: int,
        regressors: Array | None,
    ) -> None: ...
    def loglike(self, params: ArrayLike) -> float:
        """Return the value, or -inf unless the model is stationary with a positive covariance.

        Where roots or series lie close together, it measures its rounding, and warns of much.
        """
    def score(self, params: ArrayLike) -> Array:
        """Return the exact gradient."""
