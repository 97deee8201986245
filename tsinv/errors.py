"""Named errors and warnings. Each message gives the cause and a remedy."""

__all__ = [
    "BoundaryWarning",
    "ConvergenceWarning",
    "DataError",
    "FileFormatError",
    "InputError",
    "IrregularIndexWarning",
    "MissingDatesWarning",
    "MissingExtraError",
    "NonStationaryError",
    "NotPositiveDefiniteError",
    "PathError",
    "PrecisionError",
    "PrecisionWarning",
    "SizeLimitError",
    "TheoremConditionError",
    "TsinvError",
    "TsinvWarning",
    "UnsupportedModelError",
]


class TsinvError(Exception):
    """Base of every error that tsinv raises."""


class InputError(TsinvError, ValueError):
    """An argument has the wrong type, shape or value."""


class DataError(InputError):
    """The values or the index of a series cannot be used."""


class NonStationaryError(InputError):
    """An autoregressive root lies on or outside the unit circle."""


class NotPositiveDefiniteError(InputError):
    """A covariance or a spectral density is not Hermitian and positive definite."""


class UnsupportedModelError(InputError):
    """The object is no fitted model, or has no form that the function can use."""


class TheoremConditionError(InputError):
    """The process is outside the conditions of the theorem behind the function."""


class SizeLimitError(InputError):
    """A size is past a stated limit."""


class FileFormatError(InputError):
    """A saved file is damaged, foreign, or written by a newer release."""


class PathError(TsinvError, OSError):
    """A file cannot be read or written. It is also the usual subclass of OSError for that cause."""


class PrecisionError(TsinvError, ArithmeticError):
    """Double precision cannot hold the answer, or cannot reach it accurately."""


class MissingExtraError(TsinvError, ImportError):
    """An optional dependency is not installed."""


class TsinvWarning(UserWarning):
    """Base of every warning that tsinv issues."""


class ConvergenceWarning(TsinvWarning):
    """A fit stopped at a point that fails the gradient test."""


class BoundaryWarning(TsinvWarning):
    """A fit ended on the edge of the model's region, where standard errors do not hold."""


class PrecisionWarning(TsinvWarning):
    """A result has lost digits, or part of it is not defined."""


class MissingDatesWarning(TsinvWarning):
    """Dates absent from a regular index are treated as missing values."""


class IrregularIndexWarning(TsinvWarning):
    """The index has no regular spacing, or leaves the order of the rows in doubt."""
