from tsinv._checks import Array

class Filter:
    """The Kalman filter of a whitened model for one pattern of gaps, (n, d), in n differences.

    Row i of `cholesky` takes a whitened row to its i-th cell. The methods take whitened, filled
    differences y of shape (n, d, columns), and speak of δ, the true levels less the filled ones.
    """

    logdet: float
    """The sum of the logarithms of the observed cells' innovation variances."""
    def __init__(
        self, ar: Array, ma: Array, cholesky: Array, differencing: Array, missing: Array
    ) -> None: ...
    def predict(self, y: Array) -> tuple[Array, Array, Array]:
        """Return the standardised innovations, whitened δ given the earlier rows, and the
        (n, d) variance of each cell given them."""
    def smooth(self, y: Array) -> tuple[Array, Array]:
        """Return the precision of the differences times y, and whitened δ given all rows."""
    def diagonals(self, with_precisions: bool) -> tuple[Array, Array]:
        """Return the variance of each gap and, if asked, the other cells' precisions; (n, d)."""
