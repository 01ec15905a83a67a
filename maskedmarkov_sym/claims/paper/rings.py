"""Eqs. (30)–(38): on a ring the record shows all of the entropy production."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import sympy as sp

from ...model import examples
from ...model.chain import MaskedChain
from .. import quantities as q
from ..claim import Claim, Step, Trial, step
from ..exactly import Exactly
from ..language import Relation, relation
from ..quantities import H, a, current, entry, jump, k, m, n, p, t
from ..rules import Rule, eliminate, last_term, rewrite, split_series
from . import samples, tridiagonal
from .balance import (
    BALANCE,
    CONTINUOUS_BALANCE,
    CONTINUOUS_DEFINITION,
    DEFINITION,
    REARRANGEMENT,
    by_balance,
    carried_back,
)
from .matrix_product import JUMPS
from .tridiagonal import DOWN, UP, along

log, LAST = sp.log, m + 2
RINGS = "every ring 1, 2, …, m + 2 with states 1 and 2 visible"


def _trials(
    ranges: Any = (), note: str = "", continuous: bool = False, times: Any = ()
) -> tuple[Trial, ...]:
    rings = partial(examples.ring, continuous=continuous)
    return (
        Trial(
            f"exactly for symbolic rings with m ≤ 5{' through order 7 in t' if times else note}",
            lambda: (Exactly(rings(size)) for size in range(3, 8)),
            ranges,
        ),
        samples.numeric(
            f"rings with m = 2 and 6{note}",
            lambda: (samples.filled(rings(size)) for size in (4, 8)),
            [*ranges, *times],
        ),
    )


def _kinds(continuous: bool) -> tuple[Callable[[int, int], Any], Any]:
    """An excursion's weight, and the function of H inside it."""
    if continuous:
        return lambda to, source: q.density(to, source, t), q.propagator(H, t)
    return lambda to, source: jump(to, source, n), H ** (n - 2)


_LENGTHS = [(n, 2, 8)], ", n ≤ 8"
_TIMES: dict[str, Any] = {"note": " at t = 1, 2 and 3", "continuous": True, "times": [(t, 1, 3)]}


def _ends(continuous: bool, *statements: Relation) -> Iterator[Step]:
    inside = _kinds(continuous)[1]
    first, last = sp.symbols("g h", integer=True, positive=True)

    def collapse(expr: Any) -> Any:
        return sp.piecewise_fold(expr.replace(sp.Sum, lambda *x: sp.Sum(*x).doit(deep=False)))

    for statement, (to, source) in zip(statements, ((1, 2), (2, 1))):
        neighbour = {1: m, 2: sp.S.One}  # the only hidden state next to each visible one
        leaving = a(to, neighbour[to] + 2) * sp.KroneckerDelta(last, neighbour[to])
        entering = a(neighbour[source] + 2, source) * sp.KroneckerDelta(first, neighbour[source])
        product = sp.Sum(
            leaving * entry(inside, last, first) * entering, (first, 1, m), (last, 1, m)
        )
        yield step(
            f"An excursion from {source} to {to} can enter and leave by one hidden state only.",
            product,
            statement.right,
            collapse,
        )


def _ends_claim(continuous: bool) -> Claim:
    weight, inside = _kinds(continuous)
    return Claim(
        "continuous-" * continuous + "ring-jumps",
        "" if continuous else "31",
        "On a ring, an excursion crosses the hidden line from end to end",
        (
            relation(weight(1, 2), a(1, LAST) * entry(inside, m, 1) * a(3, 2)),
            relation(weight(2, 1), a(2, 3) * entry(inside, 1, m) * a(LAST, 1)),
        ),
        _trials(**_TIMES) if continuous else _trials(*_LENGTHS),
        partial(_ends, continuous),
        f"{'all t' if continuous else 'all n ≥ 2'}, {RINGS}",
        uses=() if continuous else (JUMPS,),
        extension=continuous,
        near="31",
    )


def on_hidden_line(statement: Relation, at: dict[Any, Any]) -> Relation:
    """A statement of the appendix, for the matrix H in place of A."""
    shifted = (
        side.replace(a, lambda row, column: a(row + 2, column + 2)) for side in statement[:2]
    )
    return Relation(*shifted).at({q.A: H, **at})


def _ratio(ends: Claim, statement: Relation) -> Iterator[Step]:
    inside = _kinds(ends.extension)[1]
    lemma = (tridiagonal.EXPONENTIAL if ends.extension else tridiagonal.RATIO).statements[0]
    known = on_hidden_line(lemma, {q.i: m, q.j: 1, n: n - 2})
    yield Step(
        "The hidden block is tri-diagonal, so its two corners have a fixed ratio.",
        statement,
        (rewrite(*ends.statements), eliminate(known, entry(inside, 1, m))),
    )


def _ratio_claim(ends: Claim) -> Claim:
    continuous, weight = ends.extension, _kinds(ends.extension)[0]
    return Claim(
        "continuous-" * continuous + "ring-ratio",
        "" if continuous else "32",
        "On a ring the two directions have a constant ratio, here cross-multiplied",
        (
            relation(
                weight(1, 2) * a(LAST, 1) * along(UP, 2, m + 1),
                weight(2, 1) * a(1, LAST) * along(DOWN, 2, m + 1),
            ),
        ),
        ends.trials,
        partial(_ratio, ends),
        ends.scope,
        uses=(ends, tridiagonal.EXPONENTIAL if continuous else tridiagonal.RATIO),
        extension=continuous,
        near="32",
    )


def telescoping(state: Callable[[Any], Any]) -> tuple[Relation, list[Step]]:
    """Along a path the steady state drops out of the summed affinities, but for its two ends."""
    back, forth = a(state(k), state(k + 1)), a(state(k + 1), state(k))
    lemma = relation(
        sp.Sum(log(back * p(state(k + 1)) / (forth * p(state(k)))), (k, 1, n)),
        log(along(back / forth, 1, n) * p(state(n + 1)) / p(state(1))),
    )
    return lemma, [
        Step(
            "The affinities along a path telescope. Base case: one edge.",
            lemma.at({n: 1}),
            (last_term,),
        ),
        Step("Induction step: one more edge.", lemma.at({n: n + 1}), (last_term, rewrite(lemma))),
    ]


def _constant_ratio(ratio: Relation, weight: Any) -> Rule:
    """ln p₁₂ = ln p₂₁ + a constant, inside the sums L."""
    factor = eliminate(ratio, weight(1, 2))(weight(1, 2)) / weight(2, 1)
    return rewrite(
        *(
            relation(q.log_total(*x, 1, 2), q.log_total(*x, 2, 1) + q.total(*x) * log(factor))
            for x in ((1, 2), (2, 1))
        )
    )


def _equality(ratio: Claim, balance: Claim, seen: Relation, whole: Relation) -> Iterator[Step]:
    continuous = ratio.extension
    known = relation(q.irreversibility, seen.right)
    yield Step(
        "Split the irreversibility term by term. The ratio under the logarithm is constant, and "
        "the excursions carry the direct current back.",
        seen,
        (
            rewrite(CONTINUOUS_DEFINITION if continuous else DEFINITION),
            split_series,
            _constant_ratio(ratio.statements[0], _kinds(continuous)[0]),
            carried_back(balance),
        ),
    )
    unit = int(not continuous)
    steady = relation(sum(a(k, x) * p(x) for x in (k - 1, k, k + 1)), unit * p(k))
    column = relation(sum(a(x, k) for x in (k - 1, k, k + 1)), unit)
    yield step(
        "Each state has two neighbours, counted round the ring. By its steady state and its "
        "column sum, the current is the same on both its edges, and so on all.",
        current(k, k + 1),
        current(k - 1, k),
        eliminate(relation(eliminate(column, a(k, k))(steady.difference), 0), a(k, k + 1)),
    )
    lemma, steps = telescoping(lambda index: index)
    yield from steps
    lemma = lemma.at({n: m + 1})
    closing = log(a(LAST, 1) * p(1) / (a(1, LAST) * p(LAST)))
    yield step(
        "The entropy production is that current times the affinities of all edges.",
        *whole.at({q.entropy_production: current(1, 2) * (lemma.left + closing)})[:2],
        rewrite(lemma, known),
    )


def _equality_claim(ratio: Claim, balance: Claim) -> Claim:
    continuous = ratio.extension
    affinity = log(a(LAST, 1) * along(UP, 1, m + 1) / (a(1, LAST) * along(DOWN, 1, m + 1)))
    return Claim(
        "continuous-" * continuous + "unicyclic",
        "" if continuous else "37 38",
        "On a ring the irreversibility equals the entropy production",
        (
            relation(q.irreversibility, current(1, 2) * affinity),
            relation(q.irreversibility, q.entropy_production),
        ),
        _trials(continuous=continuous),
        partial(_equality, ratio, balance),
        f"all m: {RINGS}",
        (REARRANGEMENT, "induction along the ring"),
        (ratio, balance),
        extension=continuous,
        near="38",
    )


ENDS, CONTINUOUS_ENDS = map(_ends_claim, (False, True))
RATIO, CONTINUOUS_RATIO = map(_ratio_claim, (ENDS, CONTINUOUS_ENDS))


def _split_off() -> Any:
    net = jump(1, 2, n) * p(2) - jump(2, 1, n) * p(1)
    later = sp.Sum(net * log(jump(1, 2, n) / jump(2, 1, n)), (n, 2, sp.oo))
    return current(1, 2) * log(a(1, 2) / a(2, 1)) + later


def _branched() -> MaskedChain:
    """A ring of four, with dead ends at one visible and one hidden state."""
    edges = [(1, 2), (2, 3), (3, 4), (4, 1), (3, 5), (1, 6)]
    table = {
        x[::way]: examples.entry_symbol(x[::way][1] - 1, x[::way][0] - 1)
        for x in edges
        for way in (1, -1)
    }
    return MaskedChain.from_transitions(table, 2)


CLAIMS = (
    Claim(
        "direct-jumps",
        "30",
        "Splitting off the direct jumps, with the steady state dropped from the logarithms",
        (relation(q.irreversibility, _split_off()),),
        (samples.generic((2, 1), (2, 2)), samples.random((2, 3))),
        by_balance,
        "all m",
        (REARRANGEMENT,),
        (BALANCE,),
        remark="Only the whole sum is right: without that factor a single term can be negative.",
    ),
    ENDS,
    RATIO,
    _equality_claim(RATIO, BALANCE),
    Claim(
        "unicyclic-with-branches",
        "38",
        "Dead ends off the ring do not break the equality",
        (relation(q.irreversibility, q.entropy_production),),
        (
            Trial(
                "exactly for a symbolic ring of four with two dead ends",
                lambda: [Exactly(_branched())],
            ),
        ),
        remark="The cycle must hold the edge between the two visible states, as the paper assumes. "
        "With dead ends H is not tri-diagonal, so the paper's own argument covers rings only.",
    ),
    CONTINUOUS_ENDS,
    CONTINUOUS_RATIO,
    _equality_claim(CONTINUOUS_RATIO, CONTINUOUS_BALANCE),
)
