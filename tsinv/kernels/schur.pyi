from numpy.typing import ArrayLike

from tsinv._checks import Array

def innovations(
    blocks: Array,
    rates: Array,
    y: Array,
    steps: int = 0,
    differencing: ArrayLike = (),
    colouring: bool = False,
) -> tuple[Array, Array, Array, Array]:
    """Predict each row of y, (n, d, columns), and `steps` more rows, from the rows before.

    `blocks` holds gamma(0), ..., gamma(m), and then a weight W_r for each of the `rates`, so that
    gamma(m + 1 + k) = Σ W_r exp(-k rates_r). The answers are the standardised innovations, the
    predictions, the (n + steps, 3, d, d) moments v, v̄ and Δ of each row, and the (steps, d)
    variances of the forecasts once `differencing` is undone.

    With `colouring`, y holds standardised innovations, and the second answer is their series.
    """
