"""Does the Nile have long memory? The exact likelihood profile of d, with and without its step.

The yearly flow at Aswan, 1871 to 1970, looks strongly persistent. But its level drops after 1898,
and a step in the mean passes for long memory. Run as `python examples/long_memory.py [FOLDER]`.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import chi2

import tsinv

DROP = chi2.ppf(0.95, df=1) / 2


def profile(d, flow, regressors):
    """Return the log-likelihood at d, maximised over the mean's coefficients and the variance."""
    n = len(flow)
    inverse = tsinv.inverse(tsinv.FarimaProcess(d), n)
    weighted = inverse @ regressors
    residuals = flow - regressors @ np.linalg.solve(regressors.T @ weighted, weighted.T @ flow)
    variance = residuals @ (inverse @ residuals) / n
    return tsinv.loglike(tsinv.FarimaProcess(d, variance=variance), residuals)


def main(folder):
    nile = tsinv.datasets.nile().reset_index()
    flow, constant = nile["flow"].to_numpy(float), np.ones(len(nile))
    means = {
        "constant mean": np.column_stack([constant]),
        "step after 1898": np.column_stack([constant, nile["year"] > 1898]),
    }
    grid = np.arange(-49, 50) / 100

    figure = Figure(figsize=(10, 4), layout="constrained")
    series, profiles = figure.subplots(1, 2)
    series.plot(nile["year"], flow, color="0.3")
    series.set(xlabel="year", ylabel="flow (10⁸ m³)", title="The Nile at Aswan")
    for name, regressors in means.items():
        curve = np.array([profile(d, flow, regressors) for d in grid])
        inside = curve >= curve.max() - DROP
        print(
            f"{name}: d = {grid[curve.argmax()]:.2f}, log-likelihood {curve.max():.2f}, "
            f"95% interval {grid[inside][0]:.2f} to {grid[inside][-1]:.2f}"
        )
        (line,) = profiles.plot(grid, curve, label=name)
        profiles.plot(grid[inside], curve[inside], color=line.get_color(), linewidth=6, alpha=0.3)
    profiles.set(
        xlabel="d",
        ylabel="log-likelihood",
        title="Profile of FARIMA(0, d, 0), with 95% intervals",
        ylim=(-660, -620),
    )
    profiles.legend(loc="lower left")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "long_memory.png", dpi=120)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/examples"))
