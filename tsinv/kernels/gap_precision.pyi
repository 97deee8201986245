from tsinv._checks import Array

class GapPrecision:
    """The Cholesky factor L of the precision matrix of the gaps.

    `given` is that matrix. With `cells`, the rising positions of the gaps in one real series, it
    is the first column of the precision of the levels, divided by the root of its first entry.
    """

    logdet: float
    def __init__(self, given: Array, cells: Array | None = None) -> None: ...
    @property
    def width(self) -> int:
        """The entries of L further than this from its diagonal are zero."""
    def divide(self, x: Array, transposed: bool, first: int = 0) -> Array:
        """Return L⁻¹ x, or L'⁻¹ x, with L cut to its `len(x)` rows and columns from `first` on."""
    def variances(self, first: int = 0) -> Array:
        """Return the diagonal of the inverse from row `first` on, at no cost for earlier rows."""
