"""A recording's jump probabilities and dwells, and its limit when it is read more coarsely."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arithmetic.kinds import Array, Floats
from ..errors import shorten
from ..inference.estimates import TIME_UNITS, CoarserReadings, shown_name
from ..inference.hidden_powers import excursion_survival
from ..inference.resolution import complete_dwells
from ..recordings.counts import Jumps
from ..recordings.dwells import class_start
from .charts import STYLES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_PAIR_MARKERS = "os^vD<>ph"  # Only so many pairs of states are drawn, the most frequent ones.
_MOST_POINTS = 40


class JumpTable(NamedTuple):
    """p_ij(n), or ψ_ij(t), as [k, i, j] at `lengths[k]`."""

    lengths: Floats
    measured: Floats
    modelled: Floats


def _bin_edges(counts: Jumps) -> Array:
    """The edges of bins of hidden time, which widen as the lengths grow."""
    if counts.continuous:
        first, last = counts._duration_classes[[0, -1]]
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
        time = TIME_UNITS[counts.unit]
        ax.set(xlabel=f"duration $t$ of the excursion ({time})", ylabel=r"density $\psi_{ij}(t)$")
    else:
        ax.set(xlabel="steps $n$ of the jump", ylabel="jump probability $p_{ij}(n)$")
    _legend(ax, handles, names)


def _legend(ax: Axes, handles: list[Line2D], names: list[str]) -> None:
    """The names go in last, since Matplotlib gives "_" and "$" in a label special meanings."""
    legend = ax.legend(handles, ["x"] * len(names), frameon=False)
    for label, name in zip(legend.get_texts(), names):
        label.set(text=name, parse_math=False)


def draw_dwells(ax: Axes, counts: Jumps) -> None:
    """For each class, the share of its dwells that last up to each length."""
    sample, handles = complete_dwells(counts), []
    for durations in sample.by_class():
        lengths, numbers = np.unique(durations, return_counts=True)
        handles += ax.step(lengths, np.cumsum(numbers) / len(durations), where="post")
    names = list(counts.classes)
    _legend(ax, handles, [shorten(names[y], 16) for y in np.unique(sample.classes)])
    ax.set(xscale="log", ylabel="share of the dwells that are no longer")
    ax.set_xlabel(f"length of the dwell ({TIME_UNITS[counts.unit]})")


def draw_coarser(ax: Axes, coarser: CoarserReadings) -> None:
    _, colour, marker = STYLES[coarser.bound]
    intervals, limits = np.array([coarser.intervals, coarser.limits], dtype=float)
    ax.plot(intervals, limits, color=colour, marker=marker, clip_on=False)
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.set_xlabel(f"time between readings ({TIME_UNITS[coarser.unit]})")
    ax.set_ylabel(rf"{shown_name(coarser.bound)} limit ($k_\mathrm{{B}}$ {coarser.unit})")
