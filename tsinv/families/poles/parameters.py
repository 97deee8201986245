"""Which entries of a realisation are parameters, and their names.

Two poles share a section, whose parameters are their sum and their product. Those are real whether
the poles are real or conjugate, so one set of names serves wherever a fit ends.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tsinv._checks import Array
from tsinv.families.poles.realisation import Realisation
from tsinv.families.varmax.orders import VectorOrders


class PoleParameters:
    """The free lags come first, then each section with its weights and loadings, then the noise."""

    def __init__(self, dimension: int, poles: int, lags: int) -> None:
        d, self.poles, self.lags = dimension, poles, lags
        shapes = (lags, d, d), (poles, poles), (poles, d), (d, poles), (d, d)
        self._blank = blank = Realisation(*map(np.zeros, shapes))
        at = blank.with_flat(np.arange(len(blank.flat())))
        positions, products = [at.A.swapaxes(0, 1)], []
        for first in range(0, poles, 2):
            states = slice(first, first + 2)
            positions += [at.F[states, first], at.B[states], at.C[1:, states].T]
            blank.C[0, first] = 1
            if first + 1 < poles:
                blank.F[first, first + 1] = 1
                products.append(at.F[first + 1, first])
        self.noise = at.cholesky[np.tril_indices(d)]
        self.positions = np.concatenate([*positions, self.noise], axis=None)
        """Where each parameter is among the entries of the realisation."""
        self.signs = np.where(np.isin(self.positions, products), -1.0, 1.0)
        self.of_poles = np.concatenate(at[1:4], axis=None)
        """Where all the entries of F, B and C are."""

    def realisation(self, theta: Array) -> Realisation:
        entries = self._blank.flat()
        entries[self.positions] = self.signs * theta
        return self._blank.with_flat(entries)

    def theta(self, sections: Realisation) -> Array:
        """Return the parameters of a realisation that is in sections, or those of a gradient."""
        return self.signs * sections.flat()[self.positions]

    def names(self, series: Sequence[str]) -> list[str]:
        orders = VectorOrders(self.lags, 0)
        names = orders.lag_names(series)
        for first in range(0, self.poles, 2):
            if first + 1 < self.poles:
                section, states = f"poles{first + 1}-{first + 2}", ["1", "2"]
                names += [f"{section}.sum", f"{section}.product"]
            else:
                section, states = f"pole{first + 1}", [""]
                names.append(section)
            names += [f"{section}.weight{state}.{name}" for state in states for name in series]
            names += [f"{section}.loading{state}.{name}" for state in states for name in series[1:]]
        return names + orders.covariance_names(series)
