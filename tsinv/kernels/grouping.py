"""Group any number of lag factors into the two that the closed form takes.

The closed form serves a short factor in B and one seasonal factor in B**g. Each further factor
is multiplied into one of the two, whichever way is cheapest.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from tsinv._checks import Array
from tsinv.errors import SizeLimitError

LagFactor: TypeAlias = tuple[Array, Array, int]
"""(ar, ma, period), with ar and ma of shape (p, d, d) and (q, d, d)."""

MAX_STATE = 2048
"""The largest state of a grouped factor. Its algebra costs the cube of this."""

_TYPICAL_LENGTH = 4096


@lru_cache(maxsize=256)
def choose_groups(
    orders: tuple[tuple[int, int, int], ...], dimension: int = 1
) -> tuple[tuple[bool, ...], int]:
    """Mark the factors (p, q, period) that join the seasonal group, and return its period."""
    seasonal = [i for i, (p, q, period) in enumerate(orders) if period > 1 and p + q > 0]
    options = []
    for count in range(len(seasonal) + 1):
        for chosen in itertools.combinations(seasonal, count):
            period = math.gcd(*(orders[i][2] for i in chosen)) or 1
            if chosen and period == 1:
                continue
            marks = tuple(i in chosen for i in range(len(orders)))
            k = dimension * _state([o for o, m in zip(orders, marks, strict=True) if not m], 1)
            r = _state([orders[i] for i in chosen], period)
            coupling = _TYPICAL_LENGTH * k * (k + r) if chosen else 0
            # A period of its own never loses to multiplying out, whatever the length.
            options.append((count == 0, 40 * (k**3 + r**3) + coupling, max(k, r), marks, period))
    _, _, state, marks, period = min(options)
    require_state(state)
    return marks, period


def require_state(size: int) -> None:
    """Refuse a single lag polynomial whose companion matrix is too large to work with."""
    if size > MAX_STATE:
        raise SizeLimitError(
            f"The model needs a state of size {size:,}, past the limit of {MAX_STATE:,}. "
            "Lower the orders, or write a long lag as a seasonal factor."
        )


def group(
    factors: Sequence[LagFactor],
) -> tuple[tuple[Array, Array], tuple[Array, Array] | None, int]:
    """Return (short, seasonal or None, period), the first two as pairs (ar, ma)."""
    orders = tuple((len(ar), len(ma), period) for ar, ma, period in factors)
    marks, period = choose_groups(orders, factors[0][0].shape[-1])
    short = multiply([f for f, m in zip(factors, marks, strict=True) if not m])
    if not any(marks):
        return short, None, 1
    return short, multiply([f for f, m in zip(factors, marks, strict=True) if m], period), period


def multiply(factors: Sequence[LagFactor], step: int = 1) -> tuple[Array, Array]:
    """Multiply factors out into one (ar, ma) in powers of B**step. Several must be scalar."""
    if len(factors) == 1 and factors[0][2] == step:
        return factors[0][:2]
    ar = _product([(-ar, period // step) for ar, _, period in factors])
    ma = _product([(ma, period // step) for _, ma, period in factors])
    return -ar[1:, None, None], ma[1:, None, None]


def _product(polynomials: Sequence[tuple[Array, int]]) -> Array:
    product = np.ones(1)
    for coefficients, spacing in polynomials:
        grown = np.zeros(
            len(product) + spacing * len(coefficients), np.result_type(product, coefficients)
        )
        for j, coefficient in enumerate((1, *coefficients.ravel())):
            grown[j * spacing : j * spacing + len(product)] += coefficient * product
        product = grown
    return product


def _state(orders: Sequence[tuple[int, int, int]], step: int) -> int:
    return max(sum(o[0] * o[2] for o in orders), sum(o[1] * o[2] for o in orders)) // step
