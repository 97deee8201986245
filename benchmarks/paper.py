"""The paper's own route: poles and residues, inverse, predictor and convergence.

The model is an ARMA(2,1), or a VARMA(1,1) for several series. Every call starts from a new process,
so that nothing is cached.
"""

import warnings

import numpy as np
from scipy.linalg import solve_toeplitz
from statsmodels.tsa.statespace.sarimax import SARIMAX

import tsinv
from benchmarks import pairs

AR, MA = [0.5, -0.3], [0.6]
LONG, SERIES, COLUMNS = 10**6, 8, 200


def process():
    return tsinv.VarmaProcess(AR, MA)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def fitted():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return SARIMAX(process().simulate(200, rng=0), order=(2, 0, 1)).fit(disp=False)


def solve(*shape):
    y = noise(*shape)
    return lambda: tsinv.inverse(process(), len(y)) @ y


def vector_solve(n):
    ar, ma = noise(2, SERIES, SERIES) / (2 * np.sqrt(SERIES))
    y = noise(n * SERIES)
    return lambda: tsinv.inverse(tsinv.VarmaProcess(ar, ma), n) @ y


def predictor(n):
    return lambda: tsinv.predictor(process(), n).coefficients


def poles():
    results = fitted()
    return lambda: tsinv.pole_residue(results).poles


def loglike(coordinates):
    y = noise(LONG)
    return lambda: tsinv.loglike(process(), y, coordinates=coordinates)


def study(count):
    results = fitted()
    return lambda: tsinv.convergence(results, range(1, count + 1))


def levinson(n):
    gamma, y = process().autocovariance(n), noise(n)
    return lambda: solve_toeplitz(gamma, y)


def levinsons(count):
    gamma = process().autocovariance(count + 1)
    return lambda: [solve_toeplitz(gamma[:n], gamma[1 : n + 1]) for n in range(1, count + 1)]


def copy(*shape):
    return noise(*shape).copy


def kalman_filter():
    results = fitted()
    return lambda: results.model.loglike(results.params)


ROWS = [
    ("`inverse(process, 100) @ y`", (solve, 100), "`solve_toeplitz`", (levinson, 100)),
    ("the same, n = 300", (solve, 300), "`solve_toeplitz`", (levinson, 300)),
    ("`predictor(process, 100)`", (predictor, 100), "`solve_toeplitz`", (levinson, 100)),
    ("the same, n = 300", (predictor, 300), "`solve_toeplitz`", (levinson, 300)),
    ("the solve at n = 10⁶", (solve, LONG), "`y.copy()`", (copy, LONG)),
    ("the predictor at n = 10⁶", (predictor, LONG), "`y.copy()`", (copy, LONG)),
    ("200 right-hand sides, n = 5,000", (solve, 5000, COLUMNS), "`y.copy()`", (copy, LONG)),
    ("8 series, n = 125,000", (vector_solve, LONG // SERIES), "`y.copy()`", (copy, LONG)),
    ("`pole_residue(results)`", (poles,), "a statsmodels likelihood, n = 200", (kalman_filter,)),
    ("`loglike` in poles, n = 10⁶", (loglike, "poles"), "the same in lags", (loglike, "lags")),
    (
        "`convergence(results, range(1, 201))`",
        (study, 200),
        "200 calls of `solve_toeplitz`",
        (levinsons, 200),
    ),
]


def run(options):
    return pairs.table(
        options, [(job, pairs.timed(*a), peer, pairs.timed(*b)) for job, a, peer, b in ROWS]
    )
