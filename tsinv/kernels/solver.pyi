from tsinv._checks import Array

class Solver:
    """T_n⁻¹ for a real process of unit innovation covariance; cheap to build for any n.

    A factor is `(ar, ma)`, shaped (p, d, d) and (q, d, d), or a realisation `(F, K, C)`.
    `seasonal` is a second scalar factor, in powers of B**period. No MA root may lie outside
    the circle. With a (d, d) `whitener` W, `solve` and `quadratic` apply W' T_n⁻¹ W instead.
    """

    memory: int
    """min(n, the number of steps after which the start no longer shows above rounding)."""
    def __init__(
        self,
        short_factor: tuple[Array, ...],
        seasonal: tuple[Array, ...] | None,
        period: int,
        n: int,
        whitener: Array | None = None,
    ) -> None: ...
    def solve(self, y: Array) -> Array:
        """Return T_n⁻¹ y in a new array, for y of shape (n, d, columns)."""
    def quadratic(self, y: Array) -> tuple[float, float]:
        """Return log det T_n and y' T_n⁻¹ y for one column, with no solve."""
    def logdet(self) -> float:
        """Return log det T_n, in O(log n) without a seasonal factor and O(memory) with one."""

def autocovariance(
    short_factor: tuple[Array, Array], seasonal: tuple[Array, Array] | None, period: int, n: int
) -> Array:
    """Return gamma(0..n-1), shaped (n, d, d), at unit innovation covariance, for any MA part."""

def is_stationary(ar: Array) -> bool:
    """Tell whether the powers of the companion matrix of `ar`, (p, d, d), vanish by 2**48."""

def gramian(a: Array, b: Array, n: int | None = None) -> tuple[Array, Array]:
    """Return the sum of a^t b b' a'^t over t < n (all t for None), and a^n (0 for None)."""

def lag_filter(ar: Array, ma: Array, period: int, y: Array) -> Array:
    """Return u with u_t + Σ ma_j u_{t-js} = y_t - Σ ar_j y_{t-js}, from rest; y is (n, d, columns).

    This turns a series into innovations; `lag_filter(-ma, -ar, ...)` does the reverse.
    """

def invertible_ma(ma: Array) -> tuple[Array, float]:
    """Return the invertible form of a scalar MA part, (q,), and the variance's multiplier."""
