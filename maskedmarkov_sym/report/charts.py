"""Bounds along a parameter, and the family's map."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arithmetic.kinds import Floats
from ..inference.result import Inference
from ..lower_bounds.fit.family_map import FamilyMap
from ..printing import notation
from ..quantities.bounds_result import Bounds
from ..quantities.sweep import Sweep, columns
from ..quantities.table import ENTROPIES, WITHOUT_INDICES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Style(NamedTuple):
    label: str
    colour: str
    marker: str


# Readers with any common colour blindness can tell these colours apart.
_LOOKS = [("black", "."), ("#009e73", "D"), ("#cc79a7", "^"), ("#0072b2", "s"), ("#d55e00", "o")]
_LOOKS += [("#e69f00", "v"), ("#56b4e9", "P"), ("#999933", "X"), ("#777777", "*")]
_ENTRIES = [x for x in WITHOUT_INDICES.values() if x.name in ENTROPIES or x.bound]
_ENTRIES.sort(key=lambda x: (bool(x.bound), x.name in ENTROPIES))  # as in the table of `bounds`
STYLES = {x.name: Style(f"${x.latex}$", *look) for x, look in zip(_ENTRIES, cycle(_LOOKS))}
_FAMILY_POINTS = 400


def usual_keys(point: Bounds) -> list[str]:
    """The quantities that the table of a sweep has."""
    return [key for key in STYLES if key not in ENTROPIES or key in columns(point)]


def series(points: Sequence[Bounds] | Sequence[Inference], key: str) -> Floats:
    """One quantity of each result. What is missing or infinite is NaN, and is not drawn."""
    found = (getattr(x, key) if key in STYLES else vars(x)["values"][key] for x in points)
    values = np.array(
        [getattr(x, "lower" if key == "witness" else "value", x) for x in found], float
    )
    return np.where(np.isfinite(values), values, np.nan)


def draw_sweep(ax: Axes, sweep: Sweep, keys: Sequence[str]) -> None:
    """A curve for each quantity. A fit that is not certified throughout is dashed."""
    places = np.array(sweep.values, dtype=float)
    order, marker = np.argsort(places), "." if len(places) < 10 else ""
    searched = any(point.fit and point.fit.status != "certified" for point in sweep.points)
    for key, look in zip(keys, cycle(_LOOKS)):
        label, colour, _ = STYLES.get(key) or Style(literal(key), *look)
        values, line = series(sweep.points, key)[order], "-"
        if searched and key == "fit":
            label, line = f"{label} (least found)", "--"
        if not np.isnan(values).all():
            ax.plot(places[order], values, label=label, color=colour, linestyle=line, marker=marker)
    plain = sweep.parameter.isascii() and sweep.parameter.isalnum()
    name = f"${notation.symbol(sweep.parameter)}$" if plain else sweep.parameter
    ax.set_xlabel(name, parse_math=plain)
    if {*keys} <= {*STYLES}:
        ax.set_ylabel(rf"entropy production ($k_\mathrm{{B}}$ {sweep.points[0].unit})")
    elif len(keys) == 1:
        ax.set_ylabel(literal(keys[0]))
    if min(places) > 0 and is_geometric(np.unique(places)):
        ax.set_xscale("log")
    sizes = [np.nanmedian(np.asarray(line.get_ydata())) for line in ax.lines]
    is_positive = not any((np.asarray(line.get_ydata()) < 0).any() for line in ax.lines)
    if sizes and max(sizes) > 20 * min(sizes) > 0 and is_positive:
        ax.set_yscale("log")
    if ax.lines:
        ax.legend(frameon=False)


def literal(name: str) -> str:
    """A user's name, which Matplotlib is not to read as a formula."""
    return name.replace("$", r"\$").lstrip("_")


def is_geometric(places: Floats) -> bool:
    """Whether rising, positive values are spaced far more evenly on a logarithmic scale."""
    if len(places) < 3:
        return False
    linear, logarithmic = (np.diff(x).max() / np.diff(x).min() for x in (places, np.log(places)))
    return bool(logarithmic < linear / 2)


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
