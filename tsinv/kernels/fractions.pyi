from tsinv._checks import Array

def expand(
    terms: list[tuple[complex, int, int]], delay: int, shift: int, scale: float, is_real: bool
) -> tuple[Array, Array, Array]:
    """Return the roots, multiplicities and residues of scale z^-delay Π (1 - u z^period)^-order.

    Each term is (u, period, order), and `shift` is delay + Σ period order. A root that is
    cancelled has no positive multiplicity. The residues have the shape (roots, M, 1, 1).
    """

def simple_roots(coefficients: Array) -> list[complex] | None:
    """Return the u with 1 + Σ coefficients[j-1] z^j = Π (1 - u z), or None if two may be one."""
