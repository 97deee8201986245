INTEGER_BITS: int
"""The width of the integers that the installed scipy's BLAS takes: 32 or 64."""
