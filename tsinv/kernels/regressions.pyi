from tsinv._checks import Array
from tsinv.kernels.likelihood import Likelihood

def hannan_rissanen(likelihood: Likelihood, centred: Array, params: Array) -> None:
    """Overwrite the AR and MA entries of `params` with estimates from the flat series `centred`."""
