"""A chain's states, classes, edges and steady-state currents."""

from __future__ import annotations

import itertools
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arithmetic import balls
from ..arithmetic.enclosures import Enclosure
from ..arithmetic.kinds import Floats
from ..errors import shorten
from ..evaluation.digits import text
from ..evaluation.enclosed_chain import EnclosedChain
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import class_indices, has_observer, has_several_lumps, lump_indices
from ..model.network import Edge

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ARROWS = 40
_MOST_NUMBERS = 12
_BLUE = "#0b5fa5"
_LUMP_COLOURS = ("0.8", "#f6c177", "#9ccfd8", "#c4a7e7", "#b5d99c", "#f2a7b5", "#f5e663")


class _Arrow(NamedTuple):
    edge: Edge
    forward: bool  # whether the net current runs from j to i
    share: float  # of the strongest current
    number: str


def draw_network(ax: Axes, chain: MaskedChain) -> None:
    """Arrows point along the net currents, and are as wide as those are strong."""
    values = EnclosedChain(chain, 15)
    chain, size = values.chain, len(values.chain.states)
    # The states stand on a circle, with those of one class side by side.
    groups = class_indices(chain) if has_observer(chain) else [list(range(size))]
    rank = np.argsort(np.concatenate(groups))
    angles = np.pi / 2 + np.pi / size - 2 * np.pi * rank / size
    places, radius = np.column_stack([np.cos(angles), np.sin(angles)]), min(15, 150 / size)
    pairs = graph.pairs(chain.edges)
    if len(pairs) < 10 * _MOST_ARROWS:
        for pair in pairs:
            ax.plot(*places[list(pair)].T, color="0.85", linewidth=1, zorder=0)
    _draw_arrows(ax, _arrows(values), places, radius)
    _draw_states(ax, chain, places, radius)
    ax.set(xlim=(-1.35, 1.35), ylim=(-1.35, 1.35), aspect="equal")
    ax.set_axis_off()


def _arrows(values: EnclosedChain) -> list[_Arrow]:
    """The strongest currents, with each parallel channel apart."""
    with balls.precision(512):
        fluxes = zip(values.chain.network.edges, values.balls.flow().all_pairs())
        currents = [(edge, x - y) for edge, (x, y) in fluxes if not (x - y).contains(0)]
        currents = sorted(currents, key=lambda item: -abs(item[1]).mid())[:_MOST_ARROWS]
        return [
            _Arrow(
                edge=edge,
                forward=current > 0,
                share=float(abs(current / currents[0][1])),
                number=text(Enclosure.of(abs(current)).decimal(2)),
            )
            for edge, current in currents
        ]


def _draw_arrows(ax: Axes, arrows: list[_Arrow], places: Floats, radius: float) -> None:
    for edge, forward, share, number in arrows:
        # Parallel channels bow out to either side of the straight line.
        parallel = [x.edge for x in arrows if x.edge[:2] == edge[:2]]
        bow = (parallel.index(edge) - (len(parallel) - 1) / 2) * (0.4 if forward else -0.4)
        start, end = places[[edge.j, edge.i] if forward else [edge.i, edge.j]]
        style = {"arrowstyle": "-|>", "color": _BLUE, "linewidth": 0.6 + 3 * share}
        style |= {"shrinkA": radius + 1, "shrinkB": radius + 2, "mutation_scale": 16}
        ax.annotate("", end, start, arrowprops=style | {"connectionstyle": f"arc3,rad={bow}"})
        if len(arrows) <= _MOST_NUMBERS:
            # The number stands off centre, because two diagonals cross there.
            along, (dx, dy) = 0.38, end - start
            x, y = (
                start + along * (end - start) + 2 * along * (1 - along) * bow * np.array([dy, -dx])
            )
            label = f"{shorten(edge.channel, 16)}: {number}" if edge.channel else number
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            ax.text(
                x,
                y,
                label,
                ha="center",
                va="center",
                fontsize=8,
                color=_BLUE,
                bbox=box,
                parse_math=False,
            )


def _draw_states(ax: Axes, chain: MaskedChain, places: Floats, radius: float) -> None:
    """Visible states are white, and each lump has a colour."""
    size, discs = (
        len(places),
        partial(ax.scatter, s=(2 * radius) ** 2, edgecolors="black", zorder=3),
    )
    observed = has_observer(chain)
    discs(*places[: len(chain.visible) if observed else size].T, c="white")
    lumps = zip(lump_indices(chain) if observed else [], itertools.cycle(_LUMP_COLOURS))
    handles = [discs(*places[states].T, c=colour) for states, colour in lumps]
    if has_several_lumps(chain):
        names = [shorten(lump.name, 16) for lump in chain.observation.lumps]
        legend = ax.legend(
            handles,
            names,
            frameon=False,
            markerscale=5 / radius,
            loc="upper center",
            bbox_to_anchor=(0.5, 0.04),
            ncols=4,
        )
        for label in legend.get_texts():
            label.set_parse_math(False)
    if size <= _MOST_ARROWS:
        for name, place in zip(chain.states, places):
            x, y = place if len(name) <= 3 and size <= 10 else place * 1.27
            ax.text(x, y, shorten(name, 16), ha="center", va="center", zorder=4, parse_math=False)
