from tsinv._checks import Array
from tsinv.kernels.likelihood import Likelihood

def hannan_rissanen(likelihood: Likelihood, centred: Array, params: Array, extra_lags: int) -> None:
    """Overwrite the AR and MA entries of `params` with estimates from the flat series `centred`.

    The long autoregression of each factor has `extra_lags` more than twice its MA order.
    """

def misgivings(likelihood: Likelihood, centred: Array, params: Array) -> tuple[float, float]:
    """Return two signs that another maximum may be higher than the one at `params`.

    The first is the sum of the approximate variances of the AR and MA coefficients. The second is
    a portmanteau statistic of the residuals, which is about standard normal if they are white.
    """
