"""Bounds along a parameter, jump probabilities, and the family's map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..analysis.bounds import Bounds
from ..analysis.infer_result import Inference
from ..analysis.sweep import Sweep
from ..arithmetic.kinds import Array, Floats
from ..errors import shorten
from ..fit.family_map import FamilyMap
from ..inference.hidden_powers import excursion_survival
from ..printing import notation
from ..recordings.counts import Jumps
from ..recordings.dwells import class_start

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Style(NamedTuple):
    label: str
    colour: str
    marker: str


class JumpTable(NamedTuple):
    """p_ij(n), or ψ_ij(t), as [k, i, j] at `lengths[k]`."""

    lengths: Floats
    measured: Floats
    modelled: Floats


# Readers with any common colour blindness can tell these colours apart.
STYLES = {
    "entropy_production": Style(r"$\Delta\Sigma$", "black", "."),
    "fit": Style(r"$\Delta\Sigma_\mathrm{fit}^\mathrm{min}$", "#009e73", "D"),
    "witness": Style("witness", "#cc79a7", "^"),
    "irreversibility": Style(r"$\Delta\Sigma_\mathrm{DKL}$", "#0072b2", "s"),
    "coarse_grained": Style(r"$\Delta\tilde\Sigma$", "#d55e00", "o"),
}
_PAIR_MARKERS = "os^vD<>ph"  # Only so many pairs of states are drawn, the most frequent ones.
_MOST_POINTS = 40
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


def _bin_edges(counts: Jumps) -> Array:
    """The edges of bins of hidden time, which widen as the lengths grow."""
    if counts.continuous:
        first, last = counts._classes[[0, -1]]
        return class_start(np.arange(first, last + 9, 8))
    longest = counts.lengths[-1] + 1
    if longest <= _MOST_POINTS:
        return np.arange(1, longest + 1)
    return np.unique(np.geomspace(1, longest + 1, _MOST_POINTS).astype(int))


def jump_table(counts: Jumps, matrix: Floats | None) -> JumpTable:
    """The measured jumps, averaged over bins, beside those of `matrix`, or NaN without one."""
    v, continuous = len(counts.visible), counts.continuous
    scale = counts._exposure if continuous else counts._pairs[:, :v].sum(axis=0)
    edges = _bin_edges(counts) if len(counts.lengths) else np.ones(1)
    seen = np.zeros((len(edges) - 1, v, v))
    np.add.at(seen, np.searchsorted(edges, counts.lengths, "right") - 1, counts.excursions)
    widths = np.diff(edges)[:, None, None]
    modelled = np.full(seen.shape, np.nan)
    if matrix is not None and len(matrix) > v:
        modelled = -np.diff(excursion_survival(matrix, v, edges, continuous), axis=0) / widths
    with np.errstate(invalid="ignore", divide="ignore"):
        if continuous:
            return JumpTable(np.sqrt(edges[1:] * edges[:-1]), seen / widths / scale, modelled)
        direct = np.full((v, v), np.nan) if matrix is None else matrix[:v, :v]
        return JumpTable(
            lengths=np.append(1, (edges[1:] + edges[:-1] + 1) / 2),
            measured=np.concatenate([counts.direct[None], seen / widths], dtype=float) / scale,
            modelled=np.concatenate([direct[None], modelled]),
        )


def draw_jumps(ax: Axes, counts: Jumps, matrix: Floats | None) -> None:
    """The jump probabilities. Symbols are measured, and lines belong to `matrix`."""
    lengths, *tables = jump_table(counts, matrix)
    measured, modelled = (np.where(table > 0, table, np.nan) for table in tables)
    totals = counts.direct + counts.excursions.sum(axis=0)
    by_frequency = sorted(map(tuple, np.argwhere(totals)), key=lambda at: -totals[at])
    handles, names = [], []
    for k, (i, j) in enumerate(sorted(by_frequency[: len(_PAIR_MARKERS)])):
        marker, colour = _PAIR_MARKERS[k], f"C{k}"
        handles += ax.plot(lengths, measured[:, i, j], marker, color=colour, fillstyle="none")
        ax.plot(lengths, modelled[:, i, j], color=colour, linewidth=1)
        names.append(f"{shorten(counts.visible[j], 16)} → {shorten(counts.visible[i], 16)}")
    if not np.isnan(measured).all():
        ax.set(yscale="log", ylim=(np.nanmin(measured) / 3, np.nanmax(measured) * 3))
        ax.set_xscale("log" if counts.continuous or lengths[-1] > _MOST_POINTS else "linear")
    if counts.continuous:
        time = "s" if counts.unit == "per second" else "the file's unit"
        ax.set(xlabel=f"duration $t$ of the excursion ({time})", ylabel=r"density $\psi_{ij}(t)$")
    else:
        ax.set(xlabel="steps $n$ of the jump", ylabel="jump probability $p_{ij}(n)$")
    # The names go in afterwards, since Matplotlib gives "_" and "$" in a label special meanings.
    legend = ax.legend(handles, ["x"] * len(names), frameon=False)
    for label, name in zip(legend.get_texts(), names):
        label.set(text=name, parse_math=False)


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
