"""Bounds along a parameter, jump probabilities, and the family's map."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ..analysis.bounds import Bounds
from ..analysis.inferred_bounds import Inference
from ..analysis.sweep import Sweep
from ..arithmetic.kinds import Array
from ..errors import shorten
from ..fit.family_map import FamilyMap
from ..inference.goodness import outlasting
from ..printing import notation
from ..recordings.counting import class_start
from ..recordings.counts import Jumps

# Colours that readers with any common colour blindness tell apart, each with its own marker.
STYLES = {
    "entropy_production": (r"$\Delta\Sigma$", "black", "."),
    "fit": (r"$\Delta\Sigma_\mathrm{fit}^\mathrm{min}$", "#009e73", "D"),
    "irreversibility": (r"$\Delta\Sigma_\mathrm{DKL}$", "#0072b2", "s"),
    "coarse_grained": (r"$\Delta\tilde\Sigma$", "#d55e00", "o"),
}
_MOST_PAIRS = 9
_MOST_POINTS = 40


def series(points: Sequence[Bounds | Inference], key: str) -> Array:
    """One quantity of each result. What is missing or infinite is NaN, and is not drawn."""
    found = (getattr(point, key) for point in points)
    values = np.array([getattr(x, "value", x) for x in found], dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def curves(ax: Any, sweep: Sweep, keys: Sequence[str] = tuple(STYLES)) -> None:
    order = np.argsort(places := np.array(sweep.values, dtype=float))
    searched = any(point.fit and point.fit.status != "certified" for point in sweep.points)
    for key in keys:
        name, colour, _ = STYLES[key]
        if not np.isnan(values := series(sweep.points, key)).all():
            loose = searched and key == "fit"
            style = {
                "color": colour,
                "linestyle": "--" if loose else "-",
                "marker": "." * (len(places) < 10),
            }
            ax.plot(places[order], values[order], label=name + " (least found)" * loose, **style)
    plain = sweep.parameter.isascii() and sweep.parameter.isalnum()
    ax.set_xlabel(
        f"${notation.symbol(sweep.parameter)}$" if plain else sweep.parameter, parse_math=plain
    )
    ax.set_ylabel(rf"entropy production ($k_\mathrm{{B}}$ {sweep.points[0].unit})")
    sizes = [np.nanmedian(line.get_ydata()) for line in ax.lines]
    if sizes and max(sizes) > 20 * min(sizes) > 0:
        ax.set_yscale("log")
    if ax.lines:
        ax.legend(frameon=False)


def _classes(counts: Jumps) -> Array:
    """The edges of classes of hidden time, which widen as the lengths grow."""
    if counts.continuous:
        first, last = counts._classes[[0, -1]]
        return class_start(np.arange(first, last + 9, 8))
    longest = counts.lengths[-1] + 1
    return (
        np.arange(1, longest + 1)
        if longest <= _MOST_POINTS
        else np.unique(np.geomspace(1, longest + 1, _MOST_POINTS).astype(int))
    )


def jump_table(counts: Jumps, matrix: Array | None) -> tuple[Array, Array, Array]:
    """Lengths, and at each the measured and the modelled p_ij(n) or ψ_ij(t)."""
    v, continuous = len(counts.visible), counts.continuous
    scale = counts._exposure if continuous else counts._pairs[:, :v].sum(axis=0)
    edges = _classes(counts) if len(counts.lengths) else np.ones(1)
    seen = np.zeros((len(edges) - 1, v, v))
    np.add.at(seen, np.searchsorted(edges, counts.lengths, "right") - 1, counts.excursions)
    widths = np.diff(edges)[:, None, None]
    modelled = np.full(seen.shape, np.nan)
    if matrix is not None and len(matrix) > v:
        modelled = -np.diff(outlasting(matrix, v, edges, continuous), axis=0) / widths
    with np.errstate(invalid="ignore", divide="ignore"):
        if continuous:
            return np.sqrt(edges[1:] * edges[:-1]), seen / widths / scale, modelled
        direct = np.full((v, v), np.nan) if matrix is None else matrix[:v, :v]
        return (
            np.append(1, (edges[1:] + edges[:-1] + 1) / 2),
            np.concatenate([counts.direct[None], seen / widths]) / scale,
            np.concatenate([direct[None], modelled]),
        )


def jumps(ax: Any, counts: Jumps, matrix: Array | None) -> None:
    """Symbols are measured, and lines belong to `matrix`."""
    lengths, seen, modelled = jump_table(counts, matrix)
    totals = counts.direct + counts.excursions.sum(axis=0)
    pairs = sorted(product(range(len(totals)), repeat=2), key=lambda at: -totals[at])[:_MOST_PAIRS]
    handles, names = [], []
    for k, (i, j) in enumerate(sorted(at for at in pairs if totals[at])):
        measured, colour = np.where(seen[:, i, j] > 0, seen[:, i, j], np.nan), f"C{k}"
        handles += ax.plot(lengths, measured, "os^vD<>ph"[k], color=colour, fillstyle="none")
        ax.plot(
            lengths,
            np.where(modelled[:, i, j] > 0, modelled[:, i, j], np.nan),
            color=colour,
            linewidth=1,
        )
        names.append(f"{shorten(counts.visible[j], 16)} → {shorten(counts.visible[i], 16)}")
    if (positive := seen[seen > 0]).size:
        ax.set(yscale="log", ylim=(positive.min() / 3, positive.max() * 3))
        ax.set_xscale("log" if counts.continuous or lengths[-1] > _MOST_POINTS else "linear")
    if counts.continuous:
        time = "s" if counts.unit == "per second" else "the file's unit"
        ax.set(xlabel=f"duration $t$ of the excursion ({time})", ylabel=r"density $\psi_{ij}(t)$")
    else:
        ax.set(xlabel="steps $n$ of the jump", ylabel="jump probability $p_{ij}(n)$")
    for label, name in zip(
        ax.legend(handles, ["x"] * len(names), frameon=False).get_texts(), names
    ):
        label.set(text=name, parse_math=False)


def family_grid(surface: FamilyMap, points: int = 400) -> tuple[Array, Array, Array]:
    """ΔΣ_fit at the centres of a grid's cells."""
    a31, a42 = np.meshgrid(*((np.arange(points) + 0.5) / points * end for end in surface.limits))
    return a31, a42, surface(a31, a42)


def family(ax: Any, surface: FamilyMap) -> None:
    a31, a42, values = family_grid(surface)
    finite = values[np.isfinite(values)]
    if finite.size:
        top = np.quantile(finite, 0.98)
        mesh = ax.pcolormesh(a31, a42, values, vmin=finite.min(), vmax=top, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, extend="max", label=r"$\Delta\Sigma_\mathrm{fit}$")
    ax.set(
        xlabel="$a_{31}$",
        ylabel="$a_{42}$",
        xlim=(0, surface.limits[0]),
        ylim=(0, surface.limits[1]),
    )
