"""A chain's states, classes, edges and steady-state currents, in Matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from ..arithmetic import balls
from ..arithmetic.enclosures import Enclosure
from ..errors import shorten
from ..evaluation.digits import text
from ..evaluation.enclosed_chain import EnclosedChain
from ..model.chain import MaskedChain, rebuilt
from ..model.inquiries import has_several_lumps
from ..model.network import Edge
from ..model.observation import Observation
from .cycle import Cycle, cycle_edges
from .layout import MOST_PAIRS, Points
from .picture import HIGHLIGHT, Line, Picture, arrange, on_curve, shades

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ARROWS = 40
_MOST_NUMBERS = 24
_BLUE = "#0b5fa5"
_NAME, _LABEL, _SMALLEST = 10, 8, 3  # sizes of type, in points


class _Current(NamedTuple):
    source: int
    share: float  # of the strongest current
    number: str


def draw_network(ax: Axes, chain: MaskedChain, cycle: Cycle | None, may_resize: bool) -> None:
    """Arrows point along the net currents, and are as wide as those are strong."""
    marked, currents, edges = cycle_edges(chain, cycle), _currents(chain), chain.network.edges
    if len(edges) > MOST_PAIRS:
        edges = list(currents | marked)
    lines, labels = [], []
    for edge in edges:
        words = [shorten(edge.channel, 16)] if edge.channel else []
        source = edge.j if edge.backward == 0 else edge.i
        if edge in currents:
            source = currents[edge].source
            words += [currents[edge].number] * (len(currents) <= _MOST_NUMBERS)
        labels.append(": ".join(words))
        # The margin is for arrowheads, and for the band along a cycle.
        lines.append(Line(edge, source, _size(labels[-1], _LABEL) + 4 + 4j if words else 0))
    names = [shorten(name, 16) for name in chain.states]
    picture = arrange(chain, lines, [_size(name, _NAME) for name in names])
    zoom = _frame(ax, picture, may_resize)
    for line, curve in zip(lines, picture.curves):
        _draw_line(ax, line.edge, curve, currents.get(line.edge), line.edge in marked, zoom)
    _draw_states(ax, chain, picture, zoom)
    for texts, spots, size, colour in (
        (names, picture.names, _NAME * zoom, "black"),
        (labels, picture.labels, _LABEL * zoom, _BLUE),
    ):
        for content, spot in zip(texts, spots):
            if spot is not None and (size >= _SMALLEST or len(names) <= _MOST_ARROWS):
                label = ax.text(spot.real, spot.imag, content, size=size, color=colour, zorder=5)
                label.set(ha="center", va="center_baseline", parse_math=False)


def _currents(chain: MaskedChain) -> dict[Edge, _Current]:
    """With each parallel channel apart. A dense network keeps only the strongest."""
    if any(x.name not in chain.defaults for x in chain.parameters):
        return {}
    # Currents need no observer, and one who sees only transient states would be refused.
    values = EnclosedChain(rebuilt(chain, chain.network, Observation((), ())), 15)
    number = [chain.states.index(name) for name in values.chain.states]
    edges = {(x.i, x.j, x.channel or ""): x for x in chain.network.edges}
    with balls.precision(512):
        fluxes = zip(values.chain.network.edges, values.balls.flow().all_pairs())
        currents = [(edge, x - y) for edge, (x, y) in fluxes if not (x - y).contains(0)]
        currents.sort(key=lambda item: -abs(item[1]).mid())
        return {
            edges[number[edge.i], number[edge.j], edge.channel or ""]: _Current(
                source=number[edge.j if current > 0 else edge.i],
                share=float(abs(current / currents[0][1])),
                number=text(Enclosure.of(abs(current)).decimal(2)),
            )
            for edge, current in currents[: _MOST_ARROWS if len(edges) > 3 * len(number) else None]
        }


def _size(words: str, points: float) -> complex:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=points)
    return complex(text_to_path.get_text_width_height_descent(words, font, False)[0], 1.1 * points)


def _frame(ax: Axes, picture: Picture, may_resize: bool) -> float:
    """Fit the picture into the Axes, and give the factor by which its type must shrink or grow."""
    figure, (low, high) = cast("Figure", ax.figure), picture.corners + np.array([-8 - 8j, 8 + 8j])
    extent = np.array([(high - low).real, (high - low).imag])
    if may_resize:
        inches = extent * min(1.3, 1400 / extent.max()) / 72
        figure.set_size_inches(*np.maximum(inches / 0.77, (3, 1.5)))
    room = np.multiply(ax.get_position(original=True).size, figure.bbox.size) * 72 / figure.dpi
    zoom = min(1.4, *(room / extent))
    # The limits take the shape of the Axes, so that titles side by side stay level.
    low, high = (low + high + np.array([-1, 1]) * complex(*room) / zoom) / 2
    ax.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    ax.set_axis_off()
    return float(zoom)


def _draw_line(
    ax: Axes, edge: Edge, curve: Points, current: _Current | None, is_marked: bool, zoom: float
) -> None:
    points, (start, control, end) = on_curve(curve, np.linspace(0, 1, 25)), curve
    if is_marked:
        band = {"color": HIGHLIGHT, "alpha": 0.4, "linewidth": max(9 * zoom, 2), "gid": "cycle"}
        ax.plot(points.real, points.imag, zorder=1)[0].set(**band)
    if current is None and edge.forward != 0 != edge.backward:
        ax.plot(points.real, points.imag, color="0.6", linewidth=max(zoom, 0.3), zorder=2)
        return
    # A transition without a reverse shows its direction even where no current flows.
    colour, width = (_BLUE, 0.6 + 2.4 * current.share) if current else ("0.6", 1)
    bow = -((control - start) / (end - start)).imag
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": max(width * zoom, 0.3)}
    style |= {"shrinkA": 0, "shrinkB": 0, "mutation_scale": 13 * zoom, "joinstyle": "miter"}
    style |= {"connectionstyle": f"arc3,rad={bow:.6f}"}
    ax.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=style)


def _draw_states(ax: Axes, chain: MaskedChain, picture: Picture, zoom: float) -> None:
    from matplotlib.patches import Circle

    lumps = shades(chain)
    colours = {state: colour for _, states, colour in lumps for state in states}
    discs = [
        Circle((z.real, z.imag), picture.radius, fc=colours.get(k, "white"), ec="black", zorder=4)
        for k, z in enumerate(picture.places)
    ]
    for disc in discs:
        ax.add_artist(disc).set(linewidth=max(0.8 * zoom, 0.2))
    if has_several_lumps(chain):
        legend = ax.legend(
            [discs[states[0]] for _, states, _ in lumps],
            [shorten(name, 16) for name, _, _ in lumps],
            frameon=False,
            loc="upper center",
            bbox_to_anchor=(0.5, 0.02),
            ncols=4,
        )
        for label in legend.get_texts():
            label.set_parse_math(False)
