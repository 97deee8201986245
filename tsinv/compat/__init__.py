"""statsmodels' ARIMA, SARIMAX and VARMAX, with tsinv's kernels inside. Only the import changes."""

from tsinv.compat.models import ARIMA, SARIMAX, VARMAX

__all__ = ["ARIMA", "SARIMAX", "VARMAX"]
