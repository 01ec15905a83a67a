"""Eq. (22): the irreversibility per jump, over the mean length of a jump, is Eq. (24)."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.language import Whenever, inverse, ln, number
from ....kernel.theorems import Theorem
from ....quantities.statements import Assumption, Operand, abbreviation, relation
from ....quantities.symbols import i, j, jump, k, m, n, p, pi, v
from ...claim import Claim
from ...tactics import log_sum, series, sums
from ...tactics.proof import Proof
from ...tactics.signs import cancelled, not_negative, opened, positive
from .. import samples
from ..setting import VISITED, within
from ..unicyclic.balance import CONVERGENT, DEFINITION, REVERSED, length_term
from .excursions import EXCURSIONS, SMALL_CHAIN
from .jump_series import LENGTHS, jump_not_negative, total_converges
from .mean_wait import MEAN_WAIT, NORMALISED, SEEN, SHARES

_SHARE = jump(i, j, n) * pi(j)  # of all jumps, those from j to i in n steps
_TERM = _SHARE * sp.log(_SHARE / (jump(j, i, n) * pi(i)))
PER_JUMP = sp.Sum(_TERM, LENGTHS, (i, 1, 2), (j, 1, 2))
delta = abbreviation("delta", r"\delta\Sigma_{\mathrm{DKL}}", PER_JUMP)
mean_wait = abbreviation("mean_wait", r"\bar n", MEAN_WAIT.statements[0].left)

_PER_JUMP = Assumption("The irreversibility per jump, Eq. (20)", relation(delta, PER_JUMP))
_WAIT = Assumption(
    "The mean number of steps in a jump", relation(mean_wait, MEAN_WAIT.statements[0].left)
)
_PER_STEP = relation(delta / mean_wait, DEFINITION.right)
_ANY_LENGTH = relation(n, 1, ">=")


def _flux(to: Operand, source: Operand) -> sp.Expr:
    return jump(to, source, n) * p(source)


def _directed(to: Operand, source: Operand) -> sp.Expr:
    """A term of Eq. (23), corrected. Its logarithm is opened, so that equal ends give 0."""
    there, back = (ln(jump(x, y, n)) + ln(p(y)) for x, y in ((to, source), (source, to)))
    return _flux(to, source) * (there - back)


def _possible(proof: Proof, to: Operand, source: Operand) -> Proof:
    """Where a jump is possible, all that stands under the logarithms is positive."""
    visited = (proof.instance(VISITED, state) for state in (to, source))
    return proof.knowing(proof.instance(REVERSED, to, source, n), *visited)


def _seen_positive(proof: Proof) -> Theorem:
    above = sums.above_term(proof, SEEN, 1, k, lambda inner: inner.instance(VISITED, k))
    return proof.conclude(relation(SEEN, 0, ">"), above, proof.instance(VISITED, 1))


def _without_shares(proof: Proof) -> Theorem:
    def if_possible(inner: Proof) -> Iterator[Theorem]:
        inner = _possible(inner, i, j)
        yield (put_in := inner.rewritten(_TERM, *(inner.instance(SHARES, x) for x in (i, j))))
        (logarithm,) = put_in.conclusion.args[1].atoms(ln)
        share = p(i) / SEEN
        inner = inner.knowing(positive(inner, share))
        yield from (opened(inner, x) for x in (logarithm.args[0], share))

    def any_jump(inner: Proof) -> Theorem:
        inner = inner.knowing(jump_not_negative(inner, i, j, n))
        return log_sum.unless_zero(inner, goal, jump(i, j, n), if_possible)

    goal = relation(_TERM, _directed(i, j) / SEEN)
    return proof.general_step(
        "Put Eq. (15) into a term of Eq. (20). The chance to be visible cancels under the "
        "logarithm. If the jump is impossible, both sides are 0.",
        Whenever((i, j, n), (*within(2, 2), _ANY_LENGTH), goal),
        any_jump,
    )


def _above_net_flux(proof: Proof, to: int, source: int) -> Theorem:
    """By ln u ≤ u − 1, a directed term is at least the net flux."""
    there, back = _flux(to, source), _flux(source, to)
    goal = relation(_directed(to, source), there - back, ">=")

    def if_possible(inner: Proof) -> Iterator[Theorem]:
        inner = _possible(inner, to, source)
        inner = inner.knowing(positive(inner, back))
        yield log_sum.above_difference(inner, log_sum.positive_pair(inner, there, back))
        yield from (opened(inner, x) for x in (there * inverse(back), back))

    signs = (jump_not_negative(proof, *ends, n) for ends in ((to, source), (source, to)))
    proof = proof.knowing(*signs, proof.instance(VISITED, to))
    return log_sum.unless_zero(
        proof.knowing(not_negative(proof, back)), goal, jump(to, source, n), if_possible
    )


def _paired(proof: Proof) -> Theorem:
    """The two directed terms add up to that of Eq. (24)."""
    goal = relation(_directed(1, 2) + _directed(2, 1), length_term(n))
    ratio = _flux(1, 2) / _flux(2, 1)

    def both(inner: Proof, to: int, source: int) -> Theorem:
        return opened(_possible(inner, to, source), ratio)

    def neither(inner: Proof) -> Iterator[Theorem]:
        for ends in ((1, 2), (2, 1)):
            yield inner.conclude(relation(jump(*ends, n), 0), jump_not_negative(inner, *ends, n))

    def none_forth(inner: Proof) -> Theorem:
        return inner.cases(goal, 0, jump(2, 1, n), neither, lambda x: both(x, 2, 1))

    return proof.cases(goal, 0, jump(1, 2, n), none_forth, lambda x: both(x, 1, 2))


def _directed_converge(proof: Proof) -> tuple[Theorem, Theorem]:
    """The series of the terms from 2 to 1, and that of the terms back."""
    goal = relation(_directed(1, 2) + _directed(2, 1), length_term(n))
    paired = proof.general_step(
        "The terms from a state to itself vanish, and the other two add up to that of Eq. (24).",
        Whenever((n,), (_ANY_LENGTH,), goal),
        _paired,
    )

    def between_bounds(inner: Proof) -> Iterator[Theorem]:
        yield from (_above_net_flux(inner, *ends) for ends in ((1, 2), (2, 1)))
        yield inner.instance(paired, n)

    whole = proof.instance(CONVERGENT)
    surplus = sp.Sum(_directed(1, 2) - _flux(1, 2) + _flux(2, 1), LENGTHS)
    parts = [
        (1, series.dominated(proof, surplus, whole, n, between_bounds)),
        (p(2), total_converges(proof, 1, 2)),
        (-p(1), total_converges(proof, 2, 1)),
    ]
    forth = series.linear(proof, sp.Sum(_directed(1, 2), LENGTHS), parts, n)
    rest, total = [(1, whole), (-1, forth)], sp.Sum(_directed(2, 1), LENGTHS)
    return forth, series.linear(proof, total, rest, n, lambda inner: inner.instance(paired, n))


def _written_out(proof: Proof, total: sp.Expr) -> Iterator[Theorem]:
    """Reasons why a sum from 1 to 2 is its two terms."""
    yield from (sums.last_term(proof, total), sums.single(proof, sums.Total.of(total).over(1, 1)))


def _per_step(proof: Proof) -> Iterator[Theorem]:
    proof = proof.knowing(_seen_positive(proof))
    terms, (forth, back) = _without_shares(proof), _directed_converge(proof)

    def one_series(to: int, source: int, *parts: Theorem) -> Theorem:
        total = number(sp.Sum(_TERM, LENGTHS), {i: to, j: source})
        multiples = [(inverse(SEEN), x) for x in parts]
        found = series.linear(
            proof, total, multiples, n, lambda x: x.instance(terms, to, source, n)
        )
        return series.value(proof, found)

    columns = (sums.Total.of(PER_JUMP).term(source) for source in (1, 2))
    per_jump = proof.step(
        "Sum over n. Each direction converges by itself: by ln u ≤ u − 1, its term less its net "
        "flux lies between 0 and the term of Eq. (24).",
        relation(delta, DEFINITION.right / SEEN),
        proof.instance(_PER_JUMP),
        *(x for total in (PER_JUMP, *columns) for x in _written_out(proof, total)),
        *(one_series(state, state) for state in (1, 2)),
        one_series(1, 2, forth),
        one_series(2, 1, back),
        series.value(proof, proof.instance(CONVERGENT)),
    )
    wait = proof.instance(_WAIT), proof.use(MEAN_WAIT.theorems[0], {})
    length = proof.conclude(relation(mean_wait, 1 / SEEN), *wait)
    aware = proof.knowing(length, positive(proof, 1 / SEEN))
    yield proof.step(
        "Divide by Eq. (21).", _PER_STEP, per_jump, length, cancelled(aware, mean_wait)
    )


PER_STEP = Claim(
    id="irreversibility-per-step",
    equations="22",
    title="The irreversibility per step is that per jump over the mean length of a jump",
    statements=(_PER_STEP,),
    assumptions=(
        *EXCURSIONS.assumptions,
        NORMALISED,
        SHARES,
        _PER_JUMP,
        _WAIT,
        CONVERGENT,
        REVERSED,
    ),
    where=(relation(v, 2), relation(m, 1, ">=")),
    trials=(samples.in_balls("at 30 digits on a 2+2 chain", SMALL_CHAIN),),
    proof=_per_step,
    scope="all m, wherever Eq. (24) is finite and the powers of H have a finite sum, with Eq. (20) "
    "as the definition of the irreversibility per jump",
    uses=(MEAN_WAIT,),
)
