"""Eqs. (30)–(38): on a ring the record shows all of the entropy production."""

from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp

from ...model import examples
from ...model.chain import MaskedChain
from .. import quantities as q
from ..claim import Claim, Step, Trial, step
from ..evaluators.evaluator import Ranges
from ..kernel.language import entry
from ..quantities import H, a, current, jump, k, m, n, p, t
from ..rules import Rule, eliminate, last_term, rewrite, split_series
from ..statements import Operand, Relation, relation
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


def _filled_ring(size: int, continuous: bool) -> MaskedChain:
    return samples.filled(examples.ring(size, continuous))


def _trials(
    continuous: bool, ranges: Ranges = (), note: str = "", times: Ranges = ()
) -> tuple[Trial, Trial]:
    """Symbolic rings, where t stays a symbol, and rings of numbers, where it runs over `times`."""
    scope = f"exactly for symbolic rings with m ≤ 5{' through order 7 in t' if times else note}"
    symbolic = (partial(examples.ring, size, continuous) for size in range(3, 8))
    filled = (partial(_filled_ring, size, continuous) for size in (4, 8))
    return (
        samples.exact(scope, *symbolic, over=ranges),
        samples.numeric(f"rings with m = 2 and 6{note}", *filled, over=[*ranges, *times]),
    )


def _excursion(continuous: bool, to: int, source: int) -> sp.Expr:
    return q.density(to, source, t) if continuous else jump(to, source, n)


def _while_hidden(continuous: bool) -> sp.Expr:
    """The function of H inside an excursion's weight."""
    return q.propagator(H, t) if continuous else H ** (n - 2)


def _ends(continuous: bool, *statements: Relation) -> Iterator[Step]:
    first, last = sp.symbols("g h", integer=True, positive=True)

    def collapse(expr: sp.Expr) -> sp.Expr:
        return sp.piecewise_fold(expr.replace(sp.Sum, lambda *x: sp.Sum(*x).doit(deep=False)))

    for statement, (to, source) in zip(statements, ((1, 2), (2, 1))):
        neighbour = {1: m, 2: sp.S.One}  # the only hidden state next to each visible one
        leaving = a(to, neighbour[to] + 2) * sp.KroneckerDelta(last, neighbour[to])
        entering = a(neighbour[source] + 2, source) * sp.KroneckerDelta(first, neighbour[source])
        path = leaving * entry(_while_hidden(continuous), last, first) * entering
        text = f"An excursion from {source} to {to} can enter and leave by one hidden state only."
        yield step(text, sp.Sum(path, (first, 1, m), (last, 1, m)), statement.right, collapse)


def _ends_claim(continuous: bool, trials: tuple[Trial, ...]) -> Claim:
    inside = _while_hidden(continuous)
    return Claim(
        id="continuous-ring-jumps" if continuous else "ring-jumps",
        equations="" if continuous else "31",
        title="On a ring, an excursion crosses the hidden line from end to end",
        statements=(
            relation(_excursion(continuous, 1, 2), a(1, LAST) * entry(inside, m, 1) * a(3, 2)),
            relation(_excursion(continuous, 2, 1), a(2, 3) * entry(inside, 1, m) * a(LAST, 1)),
        ),
        trials=trials,
        argument=partial(_ends, continuous),
        scope=f"{'all t' if continuous else 'all n ≥ 2'}, {RINGS}",
        uses=() if continuous else (JUMPS,),
        extension=continuous,
        near="31",
    )


def on_hidden_line(statement: Relation, at: dict[sp.Symbol, Operand]) -> Relation:
    """A statement of the appendix, for the matrix H in place of A."""
    sides = (x.replace(a, lambda row, column: a(row + 2, column + 2)) for x in statement.sides)
    return Relation(*sides).at({q.A: H, **at})


def _ratio(ends: Claim, lemma: Claim, statement: Relation) -> Iterator[Step]:
    known = on_hidden_line(lemma.statements[0], {q.i: m, q.j: 1, n: n - 2})
    corner = entry(_while_hidden(ends.extension), 1, m)
    yield Step(
        "The hidden block is tri-diagonal, so its two corners have a fixed ratio.",
        statement,
        (rewrite(*ends.statements), eliminate(known, corner)),
    )


def _ratio_claim(ends: Claim, lemma: Claim) -> Claim:
    continuous = ends.extension
    forth = _excursion(continuous, 1, 2) * a(LAST, 1) * along(UP, 2, m + 1)
    back = _excursion(continuous, 2, 1) * a(1, LAST) * along(DOWN, 2, m + 1)
    return Claim(
        id="continuous-ring-ratio" if continuous else "ring-ratio",
        equations="" if continuous else "32",
        title="On a ring the two directions have a constant ratio, here cross-multiplied",
        statements=(relation(forth, back),),
        trials=ends.trials,
        argument=partial(_ratio, ends, lemma),
        scope=ends.scope,
        uses=(ends, lemma),
        extension=continuous,
        near="32",
    )


def telescoped(state: Callable[[Operand], Operand]) -> Relation:
    """Along a path the steady state drops out of the summed affinities, but for its two ends."""
    back, forth = a(state(k), state(k + 1)), a(state(k + 1), state(k))
    return relation(
        sp.Sum(log(back * p(state(k + 1)) / (forth * p(state(k)))), (k, 1, n)),
        log(along(back / forth, 1, n) * p(state(n + 1)) / p(state(1))),
    )


def telescoping_steps(lemma: Relation) -> Iterator[Step]:
    """The proof of what `telescoped` states."""
    base, longer = lemma.at({n: 1}), lemma.at({n: n + 1})
    yield Step("The affinities along a path telescope. Base case: one edge.", base, (last_term,))
    yield Step("Induction step: one more edge.", longer, (last_term, rewrite(lemma)))


def _constant_ratio(ratio: Relation, continuous: bool) -> Rule:
    """ln p₁₂ = ln p₂₁ + a constant, inside the sums L."""
    forth, back = _excursion(continuous, 1, 2), _excursion(continuous, 2, 1)
    constant = log(eliminate(ratio, forth)(forth) / back)
    known = (
        relation(q.log_total(*x, 1, 2), q.log_total(*x, 2, 1) + q.total(*x) * constant)
        for x in ((1, 2), (2, 1))
    )
    return rewrite(*known)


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
            _constant_ratio(ratio.statements[0], continuous),
            carried_back(balance),
        ),
    )
    unit = 0 if continuous else 1  # what a column sums to
    steady = relation(sum(a(k, x) * p(x) for x in (k - 1, k, k + 1)), unit * p(k))
    column = relation(sum(a(x, k) for x in (k - 1, k, k + 1)), unit)
    yield step(
        "Each state has two neighbours, counted round the ring. By its steady state and its "
        "column sum, the current is the same on both its edges, and so on all.",
        current(k, k + 1),
        current(k - 1, k),
        eliminate(relation(eliminate(column, a(k, k))(steady.difference), 0), a(k, k + 1)),
    )
    lemma = telescoped(lambda index: index)
    yield from telescoping_steps(lemma)
    lemma = lemma.at({n: m + 1})
    closing = log(a(LAST, 1) * p(1) / (a(1, LAST) * p(LAST)))
    yield step(
        "The entropy production is that current times the affinities of all edges.",
        *whole.at({q.entropy_production: current(1, 2) * (lemma.left + closing)}).sides,
        rewrite(lemma, known),
    )


def _equality_claim(ratio: Claim, balance: Claim) -> Claim:
    continuous = ratio.extension
    affinity = log(a(LAST, 1) * along(UP, 1, m + 1) / (a(1, LAST) * along(DOWN, 1, m + 1)))
    return Claim(
        id="continuous-unicyclic" if continuous else "unicyclic",
        equations="" if continuous else "37 38",
        title="On a ring the irreversibility equals the entropy production",
        statements=(
            relation(q.irreversibility, current(1, 2) * affinity),
            relation(q.irreversibility, q.entropy_production),
        ),
        trials=_trials(continuous),
        argument=partial(_equality, ratio, balance),
        scope=f"all m: {RINGS}",
        principles=(REARRANGEMENT, "induction along the ring"),
        uses=(ratio, balance),
        extension=continuous,
        near="38",
    )


ENDS = _ends_claim(False, _trials(False, [(n, 2, 8)], ", n ≤ 8"))
CONTINUOUS_ENDS = _ends_claim(True, _trials(True, note=" at t = 1, 2 and 3", times=[(t, 1, 3)]))
RATIO = _ratio_claim(ENDS, tridiagonal.RATIO)
CONTINUOUS_RATIO = _ratio_claim(CONTINUOUS_ENDS, tridiagonal.EXPONENTIAL)


def _split_off() -> sp.Expr:
    net = jump(1, 2, n) * p(2) - jump(2, 1, n) * p(1)
    later = sp.Sum(net * log(jump(1, 2, n) / jump(2, 1, n)), (n, 2, sp.oo))
    return current(1, 2) * log(a(1, 2) / a(2, 1)) + later


def _branched() -> MaskedChain:
    """A ring of four, with dead ends at one visible and one hidden state."""
    return samples.network([(1, 2), (2, 3), (3, 4), (4, 1), (3, 5), (1, 6)], visible=2)


CLAIMS = (
    Claim(
        id="direct-jumps",
        equations="30",
        title="Splitting off the direct jumps, with the steady state dropped from the logarithms",
        statements=(relation(q.irreversibility, _split_off()),),
        trials=(samples.generic((2, 1), (2, 2)), samples.random((2, 3))),
        argument=by_balance,
        scope="all m",
        principles=(REARRANGEMENT,),
        uses=(BALANCE,),
        remark="Only the whole sum is right: without that factor a single term can be negative.",
    ),
    ENDS,
    RATIO,
    _equality_claim(RATIO, BALANCE),
    Claim(
        id="unicyclic-with-branches",
        equations="38",
        title="Dead ends off the ring do not break the equality",
        statements=(relation(q.irreversibility, q.entropy_production),),
        trials=(
            samples.exact("exactly for a symbolic ring of four with two dead ends", _branched),
        ),
        remark="The cycle must hold the edge between the two visible states, as the paper assumes. "
        "With dead ends H is not tri-diagonal, so the paper's own argument covers rings only.",
    ),
    CONTINUOUS_ENDS,
    CONTINUOUS_RATIO,
    _equality_claim(CONTINUOUS_RATIO, CONTINUOUS_BALANCE),
)
