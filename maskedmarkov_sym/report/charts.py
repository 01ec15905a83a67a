"""Bounds along a parameter, and the family's map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arithmetic.kinds import Floats
from ..inference.result import Inference
from ..lower_bounds.fit.family_map import FamilyMap
from ..printing import notation
from ..quantities.bounds import Bounds
from ..quantities.sweeps.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Style(NamedTuple):
    label: str
    colour: str
    marker: str


# Readers with any common colour blindness can tell these colours apart.
STYLES = {
    "entropy_production": Style(r"$\Delta\Sigma$", "black", "."),
    "fit": Style(r"$\Delta\Sigma_\mathrm{fit}^\mathrm{min}$", "#009e73", "D"),
    "witness": Style("witness", "#cc79a7", "^"),
    "irreversibility": Style(r"$\Delta\Sigma_\mathrm{DKL}$", "#0072b2", "s"),
    "coarse_grained": Style(r"$\Delta\tilde\Sigma$", "#d55e00", "o"),
}
_FAMILY_POINTS = 400


def series(points: Sequence[Bounds | Inference], key: str) -> Floats:
    """One quantity of each result. What is missing or infinite is NaN, and is not drawn."""
    found = (getattr(point, key) for point in points)
    values = np.array(
        [getattr(x, "lower" if key == "witness" else "value", x) for x in found], float
    )
    return np.where(np.isfinite(values), values, np.nan)


def draw_sweep(ax: Axes, sweep: Sweep, keys: Sequence[str] = tuple(STYLES)) -> None:
    """A curve for each quantity. A fit that is not certified throughout is dashed."""
    places = np.array(sweep.values, dtype=float)
    order, marker = np.argsort(places), "." if len(places) < 10 else ""
    searched = any(point.fit and point.fit.status != "certified" for point in sweep.points)
    for key in keys:
        label, colour, _ = STYLES[key]
        values, line = series(sweep.points, key)[order], "-"
        if searched and key == "fit":
            label, line = f"{label} (least found)", "--"
        if not np.isnan(values).all():
            ax.plot(places[order], values, label=label, color=colour, linestyle=line, marker=marker)
    plain = sweep.parameter.isascii() and sweep.parameter.isalnum()
    name = f"${notation.symbol(sweep.parameter)}$" if plain else sweep.parameter
    ax.set_xlabel(name, parse_math=plain)
    ax.set_ylabel(rf"entropy production ($k_\mathrm{{B}}$ {sweep.points[0].unit})")
    sizes = [np.nanmedian(np.asarray(line.get_ydata())) for line in ax.lines]
    if sizes and max(sizes) > 20 * min(sizes) > 0:
        ax.set_yscale("log")
    if ax.lines:
        ax.legend(frameon=False)


def family_grid(surface: FamilyMap) -> Sequence[Floats]:
    """a₃₁ and a₄₂ at the centres of the cells of a grid over the family."""
    centres = (np.arange(_FAMILY_POINTS) + 0.5) / _FAMILY_POINTS
    return np.meshgrid(*(centres * end for end in surface.limits))


def draw_family(ax: Axes, surface: FamilyMap) -> None:
    """ΔΣ_fit as colours. It diverges at the boundary, so the highest 2 % share one colour."""
    a31, a42 = family_grid(surface)
    values = surface(a31, a42)
    finite = values[np.isfinite(values)]
    if finite.size:
        top = float(np.quantile(finite, 0.98))
        mesh = ax.pcolormesh(a31, a42, values, vmin=finite.min(), vmax=top, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, extend="max", label=r"$\Delta\Sigma_\mathrm{fit}$")
    width, height = surface.limits
    ax.set(xlabel="$a_{31}$", ylabel="$a_{42}$", xlim=(0, width), ylim=(0, height))
