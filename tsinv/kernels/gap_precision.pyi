from tsinv._checks import Array

class GapPrecision:
    """The Cholesky factor L of the precision matrix of the gaps.

    `given` is that matrix. With `cells`, the rising positions of the gaps in one real series, it
    is the first column of the precision of the levels, divided by the root of its first entry.
    """

    logdet: float
    def __init__(self, given: Array, cells: Array | None = None) -> None: ...
    def divide(self, x: Array, transposed: bool) -> Array:
        """Return L⁻¹ x, or L'⁻¹ x, for x of shape (gaps, columns)."""
    def variances(self) -> Array:
        """Return the diagonal of the inverse of the precision matrix."""
