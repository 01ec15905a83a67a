"""Eqs. (31) and (32): the jump probabilities of a ring, and their constant ratio."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from ....kernel.language import Bindings, Whenever, entry, power, times
from ....kernel.theorems import Theorem
from ....model import examples
from ....model.chain import MaskedChain
from ....quantities.evaluators.evaluator import Ranges
from ....quantities.statements import Assumption, Operand, Relation, between, relation
from ....quantities.symbols import A, B, C, H, K, a, i, j, jump, k, m, n, v
from ...claim import Claim, Trial
from ...paths import enumerated
from ...tactics import matrices, sums
from ...tactics.proof import Proof
from .. import appendix as tridiagonal
from .. import samples, setting
from ..appendix import DOWN, UP, along
from ..irreversibility.matrix_product import JUMPS
from ..setting import STEP_OFF, STEP_ON, for_two_visible, whenever

LAST = m + 2
RINGS = "every ring 1, 2, …, m + 2 with states 1 and 2 visible"
A_RING = relation(m, 1, ">=")

# States 1 and m + 2 differ by m + 1, and are neighbours.
_APART = relation(j, 1, ">="), relation(i, LAST, "<="), *between(2, i - j, m)
_ONLY_NEIGHBOURS = "Only neighbours on the ring are joined"
_NONE_ONWARDS = whenever(_ONLY_NEIGHBOURS, _APART, relation(a(i, j), 0))
_NONE_BACK = whenever(_ONLY_NEIGHBOURS, _APART, relation(a(j, i), 0))
NO_SHORTCUTS = _NONE_ONWARDS, _NONE_BACK

_BOTH_WAYS = "Neighbours are joined both ways"
_ALONG = [whenever(_BOTH_WAYS, between(1, k, m + 1), relation(x, 0, ">")) for x in (UP, DOWN)]
_CLOSING = [Assumption(_BOTH_WAYS, relation(x, 0, ">")) for x in (a(LAST, 1), a(1, LAST))]
JOINED = *_ALONG, *_CLOSING

_B_ENTRIES, _C_ENTRIES = for_two_visible(setting.B_ENTRIES, setting.C_ENTRIES)
RING_PATHS = *for_two_visible(*setting.PATHS, *setting.BLOCKS), *NO_SHORTCUTS


def not_joined(proof: Proof, row: Operand, column: Operand) -> Theorem:
    """The entry is 0, for two states that are no neighbours and whose order is known."""
    if proof.holds(relation(row, column, ">")):
        return proof.instance(_NONE_ONWARDS, row, column)
    return proof.instance(_NONE_BACK, column, row)


def joined(proof: Proof, state: Operand) -> list[Theorem]:
    """Both entries between a state and the next are positive."""
    return [proof.instance(x, state) for x in _ALONG]


def _filled_ring(size: int, continuous: bool) -> MaskedChain:
    return samples.filled(examples.ring(size, continuous))


def ring_trials(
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


NEIGHBOUR = {1: m, 2: sp.S.One}  # the hidden state next to each visible one, counted within H
DIRECTIONS = (1, 2), (2, 1)


def across(inside: sp.Expr, to: int, source: int) -> sp.Expr:
    """The weight of an excursion, where `inside` is the function of H that it holds."""
    first, last = NEIGHBOUR[source], NEIGHBOUR[to]
    return a(to, last + 2) * entry(inside, last, first) * a(first + 2, source)


_WHILE_HIDDEN = power(H, n - 2)


def _across(proof: Proof, to: int, source: int) -> Theorem:
    first, last = NEIGHBOUR[source], NEIGHBOUR[to]
    rest, jumps = times(C, _WHILE_HIDDEN), sp.Lambda((i, j, n), jump(i, j, n))

    def no_entrance(inner: Proof) -> tuple[Theorem, Theorem]:
        return inner.instance(_B_ENTRIES, k, source), not_joined(inner, k + 2, source)

    def no_exit(inner: Proof) -> tuple[Theorem, Theorem]:
        return inner.instance(_C_ENTRIES, to, k), not_joined(inner, to, k + 2)

    entrances = matrices.product_entry(proof, rest, B, to, source, m)
    entered = proof.step(
        f"Take Eq. (29). From state {source} only one hidden state can be entered.",
        relation(jump(to, source, n), entry(rest, to, first) * a(first + 2, source)),
        proof.use(JUMPS.theorems[1], {enumerated: jumps, i: to, j: source, v: 2}),
        entrances,
        sums.only_terms(proof, entrances.conclusion.args[1], [first], k, no_entrance),
        proof.instance(_B_ENTRIES, first, source),
    )
    exits = matrices.product_entry(proof, C, _WHILE_HIDDEN, to, first, m)
    return proof.step(
        f"Only one hidden state leads to state {to}.",
        relation(jump(to, source, n), across(_WHILE_HIDDEN, to, source)),
        entered,
        exits,
        sums.only_terms(proof, exits.conclusion.args[1], [last], k, no_exit),
        proof.instance(_C_ENTRIES, to, last),
    )


ENDS = Claim(
    id="ring-jumps",
    equations="31",
    title="On a ring, an excursion crosses the hidden line from end to end",
    statements=tuple(relation(jump(*x, n), across(_WHILE_HIDDEN, *x)) for x in DIRECTIONS),
    assumptions=RING_PATHS,
    where=(A_RING, relation(n, 2, ">=")),
    trials=ring_trials(False, [(n, 2, 8)], ", n ≤ 8"),
    proof=lambda proof: (_across(proof, *x) for x in DIRECTIONS),
    scope=f"all n ≥ 2, {RINGS}",
    uses=(JUMPS,),
)


def for_hidden_line(proof: Proof, lemma: Theorem) -> Theorem:
    """A theorem of the appendix, for the corners of the power n − 2 of H."""

    def vanishing(row: sp.Expr, column: sp.Expr) -> Theorem:
        zero = relation(a(row + 2, column + 2), 0)
        goal = Whenever((i, j), (relation(j, 1, ">="), *between(j + 2, i, m)), zero)
        return proof.by(goal, lambda x: not_joined(x, row + 2, column + 2))

    entries = sp.Lambda((i, j), a(i + 2, j + 2))
    corners: Bindings = {A: H, a: entries, K: m, i: m, j: 1, n: n - 2}
    return proof.use(lemma, corners, vanishing(i, j), vanishing(j, i))


# The products of the entries from 1 through the hidden states to 2, and back.
FROM_1, FROM_2 = a(LAST, 1) * along(UP, 2, m + 1), a(1, LAST) * along(DOWN, 2, m + 1)
_RATIO = relation(jump(1, 2, n) * FROM_1, jump(2, 1, n) * FROM_2)


def _ratio(proof: Proof) -> Iterator[Theorem]:
    within_line = [along(x, 3, m + 1) for x in (UP, DOWN)]
    corners = proof.step(
        "The hidden block is tri-diagonal, so Eq. (A.8) holds for its corners.",
        Relation(
            entry(_WHILE_HIDDEN, m, 1) * within_line[0], entry(_WHILE_HIDDEN, 1, m) * within_line[1]
        ),
        for_hidden_line(proof, tridiagonal.RATIO.theorems[0]),
        *(sums.shifted(proof, x, 2) for x in within_line),
    )
    yield proof.step(
        "Multiply by the four entries that join the hidden line to states 1 and 2, and use "
        "Eq. (31).",
        _RATIO,
        corners,
        *(proof.use(x, {}) for x in ENDS.theorems),
        *(sums.first_term(proof, along(x, 2, m + 1)) for x in (UP, DOWN)),
    )


RATIO = Claim(
    id="ring-ratio",
    equations="32",
    title="On a ring the two directions have a constant ratio, here cross-multiplied",
    statements=(_RATIO,),
    assumptions=(*RING_PATHS, STEP_ON, STEP_OFF),
    where=ENDS.where,
    trials=ENDS.trials,
    proof=_ratio,
    scope=ENDS.scope,
    uses=(ENDS, tridiagonal.RATIO),
)


CLAIMS = ENDS, RATIO
