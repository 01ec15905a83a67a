"""A chain's states, edges and steady-state currents."""

from typing import Any

import numpy as np

from ..arithmetic import balls
from ..arithmetic.enclosures import Enclosure
from ..errors import shorten
from ..evaluation.digits import text
from ..evaluation.enclosed_chain import EnclosedChain
from ..model import graph
from ..model.chain import MaskedChain

_MOST_ARROWS = 40
_MOST_NUMBERS = 12
_BLUE = "#0b5fa5"


def network(ax: Any, chain: MaskedChain) -> None:
    """Arrows point along the net currents, and are as wide as those are strong."""
    values = EnclosedChain(chain, 15)
    chain, pairs = values.chain, graph.pairs(values.chain.edges)
    with balls.precision(512):
        flow = values.balls.flow()
        flux = flow.matrix * flow.p
        flows = [(flux[i, j] - flux[j, i], i, j) for i, j in pairs]
        flows = [(x, i, j) if x > 0 else (-x, j, i) for x, i, j in flows if not x.contains(0)]
        flows = sorted(flows, key=lambda flow: -flow[0].mid())[:_MOST_ARROWS]
        shares = [float(x / flows[0][0]) for x, _, _ in flows]
        numbers = [text(Enclosure.of(x).decimal(2)) for x, _, _ in flows]
    size = len(chain.states)
    angles = np.pi / 2 + np.pi / size - 2 * np.pi * np.arange(size) / size
    places, radius = np.column_stack([np.cos(angles), np.sin(angles)]), min(15, 150 / size)
    for pair in pairs if len(pairs) < 10 * _MOST_ARROWS else ():
        ax.plot(*places[list(pair)].T, color="0.85", linewidth=1, zorder=0)
    for (_, to, source), share, number in zip(flows, shares, numbers):
        style = {"arrowstyle": "-|>", "color": _BLUE, "linewidth": 0.6 + 3 * share}
        style |= {"shrinkA": radius + 1, "shrinkB": radius + 2, "mutation_scale": 16}
        ax.annotate("", places[to], places[source], arrowprops=style)
        if len(flows) <= _MOST_NUMBERS:  # off centre, where two diagonals would cross
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            spot = 0.62 * places[source] + 0.38 * places[to]
            ax.text(*spot, number, ha="center", va="center", fontsize=8, color=_BLUE, bbox=box)
    colours = ["white"] * len(chain.visible) + ["0.8"] * len(chain.hidden)
    ax.scatter(*places.T, s=(2 * radius) ** 2, c=colours, edgecolors="black", zorder=3)
    for name, place in zip(chain.states, places if size <= _MOST_ARROWS else ()):
        short = len(name) <= 3 and size <= 10
        spot = place if short else place * 1.27
        ax.text(*spot, shorten(name, 16), ha="center", va="center", zorder=4, parse_math=False)
    ax.set(xlim=(-1.35, 1.35), ylim=(-1.35, 1.35), aspect="equal")
    ax.set_axis_off()
