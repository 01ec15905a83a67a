"""One of the bounds over two parameters, as a map of colours."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from ..arithmetic.kinds import Floats, Integers
from ..printing import notation
from ..quantities.sweep import SweepMap
from .charts import STYLES, is_geometric, literal, series, usual_keys

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def quantities(sweep: SweepMap) -> list[str]:
    """Those that it was asked to show, or else those that it has at some point."""
    points = [point for row in sweep.points for point in row]
    present = [
        key for key in usual_keys(points[0]) if any(getattr(x, key) is not None for x in points)
    ]
    return [*points[0].values] or present


def draw_map(ax: Axes, sweep: SweepMap, key: str) -> None:
    """The first parameter runs to the right. A value that is missing or infinite is grey."""
    (x, x_order, x_scale), (y, y_order, y_scale) = map(_cells, sweep.values)
    values = np.array([series(row, key) for row in sweep.points])[np.ix_(x_order, y_order)]
    ax.set(xscale=x_scale, yscale=y_scale, facecolor="lightgrey")
    mesh = ax.pcolormesh(x, y, values.T, rasterized=True)
    label = STYLES[key].label if key in STYLES else literal(key)
    fits = (point.fit for row in sweep.points for point in row)
    if key == "fit" and any(fit and fit.status != "certified" for fit in fits):
        label += ", least found"
    if np.isfinite(values).any():
        unit = ""
        if key in STYLES:
            mesh.set_clim(0, np.nanmax(values) or 1)
            unit = rf" ($k_\mathrm{{B}}$ {sweep.points[0][0].unit})"
        ax.figure.colorbar(mesh, ax=ax, label=label + unit)
    if np.isnan(values).any():
        ax.set_title(f"grey: {label} is infinite or unknown", loc="right", fontsize=8)
    for axis, name in zip((ax.xaxis, ax.yaxis), sweep.parameters):
        formula = _mathtext(name)
        axis.set_label_text(formula or name, parse_math=bool(formula))


def _cells(values: tuple[sp.Expr, ...]) -> tuple[Floats, Integers, str]:
    """The edges of the cells along an axis, the value that each shows, and the axis's scale."""
    places, order = np.unique(np.array(values, dtype=float), return_index=True)
    if len(places) == 1:
        return places + np.array([-0.5, 0.5]) * (abs(places[0]) or 1), order, "linear"
    logarithmic = places[0] > 0 and is_geometric(places)
    centres = np.log(places) if logarithmic else places
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return (np.exp(edges), order, "log") if logarithmic else (edges, order, "linear")


def _mathtext(name: str) -> str | None:
    """The parameter as a formula, if Matplotlib can set it."""
    from matplotlib.mathtext import MathTextParser

    formula = f"${notation.symbol(name)}$"
    try:
        MathTextParser("path").parse(formula)
    except ValueError:
        return None
    return None if r"\text" in formula else formula
