"""A VARMA process observed with white measurement error is a VARMA process again."""

from __future__ import annotations

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint, whiten
from tsinv.algebra.eigenvalues import EPS
from tsinv.algebra.realisation import lag_realisation
from tsinv.errors import (
    NonStationaryError,
    NotPositiveDefiniteError,
    PrecisionError,
    UnsupportedModelError,
)
from tsinv.kernels.grouping import multiply
from tsinv.processes.rational import lag_form
from tsinv.processes.varma import VarmaProcess

_MAX_DOUBLINGS = 64
_SHRINK = 1 - 1e-12
"""Moves an MA root on the unit circle just far enough inside to serve as an AR root."""


def add_noise(process: VarmaProcess, noise_cov: Array) -> VarmaProcess:
    """Return the process plus independent white noise of covariance `noise_cov`, (d, d).

    The AR part stays. The MA part, of order max(p, q), is the gain of the steady Kalman filter.
    """
    noise_cov = np.atleast_2d(noise_cov)
    if not noise_cov.any():
        return process
    levels = np.linalg.eigvalsh(noise_cov)
    if levels[0] < -len(levels) * EPS * levels[-1]:
        raise NotPositiveDefiniteError(
            f"The measurement error has a negative variance, {levels[0]:.3g}. "
            "Refit the model, or fix that variance at zero."
        )
    signal = lag_form(process).invertible
    L, identity = signal.cholesky, np.eye(signal.dimension)
    ar, ma = signal.multiplied_out()
    if len(ar) + len(ma) == 0:
        return VarmaProcess(cov=signal.cov + noise_cov)
    inverse = np.linalg.inv(L)
    noise = inverse @ noise_cov @ adjoint(inverse)
    form = lag_realisation(whiten(ar, L), whiten(ma, L), identity)
    K, C, weight = form.K, form.C, np.linalg.inv(identity + noise)
    X = _riccati(
        form.Phi - K @ weight @ C, adjoint(C) @ weight @ C, K @ weight @ noise @ adjoint(K)
    )
    cov = identity + noise + C @ X @ adjoint(C)
    gain = (form.Phi @ X @ adjoint(C) + K) @ np.linalg.inv(cov)
    noisy_ma = L @ gain.reshape(-1, *L.shape) @ inverse
    noisy_ma[: len(ar)] -= ar
    cov = L @ cov @ adjoint(L)
    return VarmaProcess(ar, noisy_ma, (cov + adjoint(cov)) / 2)


def add_noise_to_levels(
    process: VarmaProcess, noise: float, differences: tuple[int, ...]
) -> VarmaProcess:
    """Return the process of the differences, when white noise is added to the levels.

    With g = ar(B) Π(1 - B^s), its MA spectrum is σ²|ma|² + noise |g|². Over |ma|² that is the
    spectrum of ma(B) x = g(B) e plus white noise σ², so `add_noise` factorises it.
    """
    if not differences or noise <= 0:
        return add_noise(process, np.array([[noise]]))
    signal = lag_form(process).invertible
    one = np.ones((1, 1, 1))
    g, ma = multiply([*signal.factors, *((one, one[:0], lag) for lag in differences)])
    ma = ma * _SHRINK ** np.arange(1, len(ma) + 1)[:, None, None]
    try:
        swapped = add_noise(VarmaProcess(-ma, -g, noise), signal.cov)
    except NonStationaryError:
        raise UnsupportedModelError(
            "The model has measurement error, differencing and a repeated MA root on the unit "
            "circle, which tsinv cannot merge into one ARMA form. Drop the measurement error or "
            "the differences that the roots cancel."
        ) from None
    seasonal = [(ar, (), period) for ar, _, period in signal.factors[1:]]
    return VarmaProcess(signal.factors[0][0], swapped.ma, swapped.cov, seasonal)


def _riccati(A: Array, G: Array, X: Array) -> Array:
    """Solve Y = A Y (I + G Y)⁻¹ A* + X by doubling.

    Unlike the QZ method of `scipy.linalg.solve_discrete_are`, this also converges with MA roots on
    the circle and little or no noise, which is where fits often end.
    """
    identity = np.eye(len(A))
    for _ in range(_MAX_DOUBLINGS):
        damped = np.linalg.solve(identity + X @ G, np.hstack([A, X]))
        step = A @ damped[:, len(A) :] @ adjoint(A)
        G = G + adjoint(A) @ G @ damped[:, : len(A)]
        A = A @ damped[:, : len(A)]
        X = X + (step + adjoint(step)) / 2
        if np.abs(step).max() <= EPS * np.abs(X).max():
            return X
    raise PrecisionError(
        "The measurement error cannot be merged into the MA part in double precision. "
        "Refit the model without measurement error."
    )
