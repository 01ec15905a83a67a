"""The discs, lines and labels of a network, in printer's points, for Matplotlib and TikZ alike."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..arithmetic.kinds import Floats, Mask
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import class_indices, has_observer, lump_indices
from ..model.network import Edge
from .layout import Pairs, Points, layout, offsets

HIGHLIGHT = "#d1495b"
_LUMP_COLOURS = ("#cccccc", "#f6c177", "#9ccfd8", "#c4a7e7", "#b5d99c", "#f2a7b5", "#f5e663")
_WIDEST = 14_000  # TeX's lengths end at 16,384 pt.
_ALONG = np.array([[0.5], [0.42], [0.58], [0.34], [0.66], [0.25], [0.75]])


class Line(NamedTuple):
    """One line of an edge. `label` is the size of its label, as width + i·height, or 0."""

    edge: Edge
    source: int
    label: complex
    is_paired: bool = False  # with a line in the other direction, so that both keep left

    @property
    def target(self) -> int:
        return self.edge.i + self.edge.j - self.source


class Picture(NamedTuple):
    """Labels are given by their centres, and are None where there is no room for them."""

    places: Points
    radius: float
    curves: Points  # [line]: the start, control point and end of a quadratic Bézier curve
    names: list[complex | None]
    labels: list[complex | None]
    corners: Points  # the lower left and the upper right


def shades(chain: MaskedChain) -> list[tuple[str, list[int], str]]:
    """The name, the states and the colour of each lump. All other states are white."""
    members = lump_indices(chain) if has_observer(chain) else []
    return list(
        zip((x.name for x in chain.observation.lumps), members, itertools.cycle(_LUMP_COLOURS))
    )


def on_curve(curve: Points, t: Floats) -> Points:
    return np.asarray((1 - t) ** 2 * curve[0] + 2 * t * (1 - t) * curve[1] + t**2 * curve[2])


def arrange(chain: MaskedChain, lines: list[Line], names: list[complex]) -> Picture:
    """The layout is stretched until all labels have room. `names` holds the sizes of the names."""
    order = np.concatenate(class_indices(chain)) if has_observer(chain) else range(len(names))
    unit, room = layout(list(order), graph.pairs(chain.edges))
    widest = max(x.real for x in names)
    is_inside = widest <= 26
    radius = max(10, widest / 2 + 3) if is_inside else 7
    largest = _WIDEST / max(np.ptp(unit.real), np.ptp(unit.imag), 1)
    usual = 75 if len(names) <= 12 else 40  # A large network would shrink its type to fit a page.
    least = max(usual, (radius + 6) / room)
    bends, numbers = _bends(unit, lines), {x.edge: k for k, x in enumerate(lines)}
    states = np.array([(x.source, x.target) for x in lines], dtype=np.intp).reshape(-1, 2)
    ports = _ports(unit, states, bends, [x.is_paired for x in lines])
    owners = np.array([numbers[x.edge] for x in lines], dtype=np.intp)
    for stretch in (stretches := np.geomspace(1, 3.5, 12)):
        scale = min(least * stretch, largest)
        is_last = stretch == stretches[-1] or scale == largest
        places, fitting = unit * scale, min(radius, 0.75 * room * scale)
        start, end = (places[states] + fitting * ports).T
        curves = np.column_stack([start, start + (end - start) * (1 + 1j * np.tan(bends)) / 2, end])
        page = _Page(places, fitting, curves, owners, is_last)
        try:
            spots: list[complex | None] = list(places)
            if not is_inside or fitting < radius:
                spots = [page.beside_disc(*x) for x in zip(places, names)]
            labels = [
                page.beside_line(*x) if x[0].label else None for x in zip(lines, curves, owners)
            ]
        except _Crowded:
            continue
        break
    return Picture(places, fitting, curves, spots, labels, page.corners())


def _bends(places: Points, lines: list[Line]) -> Floats:
    """The angle at which each line leaves to the left. Parallel channels fan out."""
    channels: dict[tuple[int, int], dict[Edge, None]] = defaultdict(dict)
    for line in lines:
        channels[line.edge[:2]][line.edge] = None
    ends, angles = np.array(list(channels), dtype=np.intp), dict[Edge, float]()
    for (i, j), edges in channels.items():
        if len(edges) == 1:
            continue
        # The fan keeps to its share of the angle to the next edge, and of the way to other states.
        widest = 0.35 * len(edges) ** 0.9
        for here, there in ((i, j), (j, i)):
            others = ends[(ends == here).any(axis=1)].sum(axis=1) - here
            ways = places - places[here]
            turns = ways[others[others != there]] / ways[there]
            widest = np.min(0.4 * np.abs(np.angle(turns)), initial=min(widest, 1.1))
        gap = np.abs(offsets(places, np.array([[i, j]]))[0]).min()
        height = min(np.tan(widest), 1.6 * gap / abs(places[i] - places[j]))
        angles |= dict(zip(edges, np.arctan(np.linspace(height, -height, len(edges)))))
    return np.array([angles.get(x.edge, 0) * (1 if x.source == x.edge.i else -1) for x in lines])


def _ports(places: Points, states: Pairs, bends: Floats, is_paired: list[bool]) -> Points:
    """[line, end]: the direction from a disc's centre to where the line meets it."""
    straight = np.angle(places[states[:, ::-1]] - places[states])
    ports = np.exp(1j * (straight + np.outer(bends, [1, -1])))
    # The lines of a pair move apart, but not so far that they cross those of the next edge.
    spread = np.zeros(states.shape)
    for state in range(len(places)):
        here = ports[states == state]
        gaps = np.abs(np.angle(here[:, None] / here))
        spread[states == state] = np.min(0.4 * gaps, axis=1, where=gaps > 1e-9, initial=0.25)
    return np.asarray(ports * np.exp(1j * spread * np.outer(is_paired, [1, -1])))


class _Crowded(Exception):
    """A label has no clear place."""


class _Page:
    """Greedy label placement: each label takes the first of its candidates that is clear.

    On the `last` try it may cover lines, and is left out rather than cover a disc or a label.
    """

    def __init__(
        self, places: Points, radius: float, curves: Points, owners: Pairs, last: bool
    ) -> None:
        self.radius, self.last, self.middle = radius, last, places.mean()
        self.centres, self.halves = places, np.full(len(places), radius * (1 + 1j))
        is_bent = np.abs(curves @ [1, -2, 1]) > 1e-6
        bent = on_curve(curves[is_bent].T, np.linspace(0, 1, 9)[:, None])
        self.starts = np.append(curves[~is_bent, 0], bent[:-1])
        self.spans = np.append(curves[~is_bent, 2], bent[1:]) - self.starts
        self.owners = np.append(owners[~is_bent], np.tile(owners[is_bent], 8))

    def beside_disc(self, place: complex, size: complex) -> complex | None:
        ways = np.array([1j, -1j, -1, 1, -1 + 1j, 1 + 1j, -1 - 1j, 1 - 1j])
        outwards = (ways.conj() / np.abs(ways) * (place - self.middle)).real.round()
        ways = ways[np.argsort(-outwards, kind="stable")]
        gaps = self.radius + np.array([[3], [12], [24]])
        away = ways.real * (size.real / 2 + gaps) + 1j * ways.imag * (size.imag / 2 + gaps)
        return self._put(place + away.ravel(), size, None)

    def beside_line(self, line: Line, curve: Points, owner: int) -> complex | None:
        ahead = (1 - _ALONG) * (curve[1] - curve[0]) + _ALONG * (curve[2] - curve[1])
        left, size = 1j * ahead / np.abs(ahead), line.label
        reach = (np.abs(left.real) * size.real + np.abs(left.imag) * size.imag) / 2
        points, away = on_curve(curve, _ALONG), left * (reach + np.array([3.5, 8]))
        if not line.is_paired:  # Either side will do, and the outer one comes first.
            outwards = 100 * (curve @ [-1, 2, -1]) + points[0] - self.middle + 1e-3j
            away = np.hstack([away, -away]) * (1 if (outwards / left[0]).real.item() > 0 else -1)
        return self._put((points + away).ravel(), size, owner)

    def _put(self, candidates: Points, size: complex, owner: int | None) -> complex | None:
        half = size / 2 + 1.5 + 1.5j
        covers = _overlap(self.centres - candidates[:, None], self.halves + half)
        free = candidates[~covers.any(axis=1)]
        centre = next((x for x in free if self._is_clear(x, half, owner)), None)
        if centre is None and not self.last:
            raise _Crowded
        if centre is None and (centre := next(iter(free), None)) is None:
            return None
        self.centres, self.halves = np.append(self.centres, centre), np.append(self.halves, half)
        return complex(centre)

    def _is_clear(self, centre: complex, half: complex, owner: int | None) -> bool:
        """Whether a box touches no line, and is plainly nearest to its own."""
        # The separating axes of a box and a segment are the box's sides and the segment.
        apart, x, y = centre - self.starts - self.spans / 2, self.spans.real, self.spans.imag
        hits = _overlap(apart, half + (np.abs(x) + 1j * np.abs(y)) / 2)
        hits &= np.abs(apart.real * y - apart.imag * x) < half.real * abs(y) + half.imag * abs(x)
        if hits.any() or owner is None:
            return not hits.any()
        gaps = np.abs(apart - np.clip((apart / self.spans).real, -0.5, 0.5) * self.spans)
        is_own = self.owners == owner
        return bool((gaps[~is_own] > 1.25 * gaps[is_own].min() + 2).all())

    def corners(self) -> Points:
        z = np.concatenate([self.centres - self.halves, self.centres + self.halves, self.starts])
        return np.array([complex(f(z.real), f(z.imag)) for f in (np.min, np.max)])


def _overlap(apart: Points, reach: Points) -> Mask:
    return np.asarray((np.abs(apart.real) < reach.real) & (np.abs(apart.imag) < reach.imag))
