"""The search with two predictors for rates: a few decay rates on few nodes, the best on many."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

import numpy as np

from ....arithmetic.kinds import Floats, Integers
from ....clock import Clock
from ....host import decimals
from ..inequality import ClassPart, Inequality, StepPart
from ..search.record import Record
from .inequality import MOST_POWER, TwoPredictors
from .predictors import on_lattice
from .program import as_decimal
from .rates_program import Moments, RatesProgram

_FADINGS = (0.2, 1.0)  # per mean dwell
_FIRST_NODES, _NODES_PER_EFFORT, _MOST_NODES = 60, 170, 660
_ROUGH_GAP, _FINAL_GAP = 1e-2, 3e-4  # to which the programs are solved, as shares of the value


def search_for_rates(
    record: Record,
    exponent: int,
    names: Sequence[str],
    single: Inequality,
    value: Decimal,
    effort: int,
    clock: Clock,
) -> TwoPredictors | None:
    """As `search`. The record counts rates in units of 10^exponent."""
    if abs(exponent) > MOST_POWER // 2:  # A file could not hold the witness.
        return None
    rival = float(value.scaleb(-exponent))

    def solved(moments: Moments, nodes: int, gap: float) -> tuple[float, RatesProgram, Floats]:
        program = RatesProgram(moments, *_mesh(moments, nodes))
        x = program.solve(rival, gap * rival, clock)
        return float(program.gains @ x), program, x

    field = [
        solved(x, _FIRST_NODES, _ROUGH_GAP) for x in _proposals(record, exponent, names, single)
    ]
    winner = max(field, key=lambda x: x[0])[1].moments
    field.append(solved(winner, min(_NODES_PER_EFFORT * effort, _MOST_NODES), _FINAL_GAP))
    best, program, x = max(field, key=lambda x: x[0])
    return _inequality(program, x, names, exponent) if best > rival else None


def _proposals(
    record: Record, exponent: int, names: Sequence[str], single: Inequality
) -> Iterator[Moments]:
    """The predictor of the witness `single`, and some that only time the exit."""
    lump = int(np.argmax(record.is_lump))
    exits, part = record.meets[lump] & ~record.is_lump, single.classes[names[lump]]
    resets = np.zeros(len(names))
    for y in np.flatnonzero(exits).tolist():
        resets[y] = single.steps[names[lump], names[y]].a - part.rest
    if resets.any() and part.rate:
        resets[:] = on_lattice(resets / resets[np.argmax(abs(resets))], 8)
        direction = record.reversed() if single.backwards else record
        yield Moments(direction, lump, float(part.rate.scaleb(-exponent)), resets)
    leaving = record.frequencies[lump, exits].sum() / record.occupation[lump]
    for direction in (record, record.reversed()):
        for fading in _FADINGS:
            yield Moments(direction, lump, fading * leaving, exits.astype(float))


def _mesh(moments: Moments, count: int) -> tuple[Floats, Integers]:
    """About `count` nodes, in columns that rise from tangents of the arc (ζ, ζ²) to its chord.

    They are dense where the model's own states lie, and towards the arc and the exits from there.
    """
    record, resets = moments.record, moments.resets
    low, high = resets.min(), resets.max()  # The lump's own entry is 0.
    states = (record.class_of == moments.lump) & (record.after > 0)
    z1, z2 = (x.predicted[states] / record.after[states] for x in moments.averages())
    heights = (z2 - z1**2) / ((high - z1) * (z1 - low))
    top = np.clip(1.5 * np.max(heights[np.isfinite(heights)], initial=0), 0.01, 0.9)
    rows = max(5, round(np.sqrt(count / 3)))
    levels = np.append(np.linspace(0, top, rows - 2), [top + (1 - top) / 3, 1])

    dense = np.concatenate([z1, resets[record.meets[moments.lump] & ~record.is_lump]])
    left, right, columns = dense.min(), dense.max(), count // rows
    beyond = max(right - left, 1e-3) * np.geomspace(1.5 / columns, 2, columns // 4)
    inner = np.linspace(left, right, columns - len(beyond))
    touching = np.concatenate([[low, high], inner, left - beyond, right + beyond])
    touching = np.unique(on_lattice(touching.clip(low, high), 18))

    nodes, table = [(low, low**2)], [np.zeros(rows, dtype=int)]
    for a, b in pairwise(touching):
        x, bottom = (a + b) / 2, a * b  # where the tangents at a and b cross
        chord = (low + high) * x - low * high
        table.append(len(nodes) + np.arange(rows))
        nodes += [(x, y) for y in on_lattice(bottom + levels * (chord - bottom), 50)]
    table.append(np.full(rows, len(nodes)))
    nodes.append((high, high**2))
    triangles = [
        corners
        for a, b in pairwise(table)
        for k in range(rows - 1)
        for corners in ((a[k], b[k], b[k + 1]), (a[k], b[k + 1], a[k + 1]))
        if len(set(corners)) == 3
    ]
    return np.array(nodes), np.array(triangles)


def _inequality(
    program: RatesProgram, x: Floats, names: Sequence[str], exponent: int
) -> TwoPredictors:
    (u, psi, V, W), (record, lump, rate, _) = program.weights(x), program.moments
    at_node, zero, terms = program.pairs[:, 0] == program.pairs[:, 1], Decimal(0), []
    exact = decimals(40)
    for i, share in enumerate((1, 0)):  # The first term carries all of u and V.
        maps = program.moments.maps(i + 1)
        classes = dict.fromkeys(names, ClassPart((zero,), (zero,), (zero,), zero, zero))
        classes[names[lump]] = ClassPart(
            nodes=tuple(map(Decimal, program.nodes[:, i])),
            u=tuple(map(as_decimal, share * u[at_node])),
            psi=tuple(map(as_decimal, psi[:, i])),
            rate=exact.multiply(as_decimal(rate), i + 1).scaleb(exponent, exact),
            rest=zero,
        )
        steps = {
            (names[y], names[to]): StepPart(
                a=Decimal(maps.at_zero[y, to]),
                b=Decimal(maps.at_one[y, to]),
                V=as_decimal(share * V[y, to]).scaleb(exponent if y == to else 0, exact),
                W=as_decimal(W[y, i]) if y != to == lump else zero,
            )
            for y, to in np.argwhere(record.meets)
        }
        terms.append(Inequality(True, record.backwards, classes, steps))
    triangles = tuple((a, b, c) for a, b, c in program.triangles.tolist())
    return TwoPredictors((terms[0], terms[1]), triangles, tuple(map(as_decimal, u[~at_node])))
