"""The poles as a table, as text and as a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tsinv import _extras
from tsinv.algebra.poles.partial_fractions import Fractions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LISTED = 8
"""The most poles that the text shows, and the most multiplicities that the picture labels."""


def frame(fractions: Fractions) -> pd.DataFrame:
    """Return one row for each pole."""
    import pandas as pd

    poles = fractions.roots.conj() + 0
    angle = np.angle(poles)
    leading = fractions.residues[np.arange(len(poles)), fractions.multiplicities - 1]
    with np.errstate(divide="ignore"):
        columns = {
            "pole": poles,
            "modulus": np.abs(poles),
            "angle": angle,
            "period": 2 * np.pi / np.abs(angle),
            "multiplicity": fractions.multiplicities,
            "residue_norm": np.linalg.norm(leading, axis=(1, 2)),
        }
    return pd.DataFrame(columns, index=pd.RangeIndex(len(poles), name="mu"))


def text(fractions: Fractions) -> str:
    """Return a summary line and the leading poles."""
    count, d = len(fractions.roots), fractions.head.shape[-1]
    lines = [
        f"PoleResidue: {d} series, {count} pole{'s' * (count != 1)}, "
        f"polynomial of degree {len(fractions.head) - 1}"
    ]
    if count:
        lines.append(f"{'pole':>22}  {'modulus':>9}  multiplicity")
    for root, multiplicity in zip(
        fractions.roots[:_LISTED], fractions.multiplicities, strict=False
    ):
        real = root.real if abs(root.real) > 1e-14 * abs(root) else 0.0
        pole = f"{real:.5g}" if root.imag == 0 else f"{complex(real, -root.imag):.5g}"
        lines.append(f"{pole:>22}  {abs(root):>9.6g}  {multiplicity:>12}")
    if count > _LISTED:
        lines.append(f"and {count - _LISTED} more: see .to_frame()")
    return "\n".join(lines)


def plot(fractions: Fractions, ax: Axes | None) -> Axes:
    """Draw the poles in the unit disc."""
    ax = _extras.axes(ax)
    poles, multiplicities = fractions.roots.conj(), fractions.multiplicities
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 361))
    ax.plot(circle.real, circle.imag, color="0.45", linewidth=1)
    ax.axhline(0, color="0.85", linewidth=0.8, zorder=0)
    ax.axvline(0, color="0.85", linewidth=0.8, zorder=0)
    size = np.clip(3000 / max(len(poles), 1), 4, 45)
    ax.scatter(poles.real, poles.imag, s=size * multiplicities, zorder=3, label="poles")
    for mu in np.flatnonzero(multiplicities > 1)[: 3 * _LISTED]:
        point = (poles[mu].real, poles[mu].imag)
        ax.annotate(f"×{multiplicities[mu]}", point, xytext=(6, 6), textcoords="offset points")
    largest = f"largest modulus {np.abs(poles).max():.4g}" if len(poles) else "none (pure AR)"
    ax.set(xlim=(-1.22, 1.22), ylim=(-1.22, 1.22), aspect="equal")
    ax.set(xlabel="Real part", ylabel="Imaginary part", title=f"Poles: {largest}")
    return ax
