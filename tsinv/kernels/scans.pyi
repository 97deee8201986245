from tsinv._checks import Array

def surely_finite(value: object) -> bool:
    """Tell, in one quick pass, whether this is a contiguous array of doubles of finite norm."""

def largest_sizes(columns: Array) -> list[float]:
    """Return the largest magnitude in each column of a matrix, with NaN counted as 0."""
