"""Eqs. (6)–(24): from the irreversibility of paths to the sum over jump probabilities."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.theorems import Theorem
from ....model import examples
from ....model.chain import MaskedChain
from ....quantities import symbols as q
from ....quantities.evaluators.evaluator import Evaluator, Numeric
from ....quantities.statements import (
    Operand,
    Relation,
    SumOver,
    Term,
    excess,
    named,
    relation,
    term,
)
from ....quantities.symbols import M, N, i, j, jump, k, n, p, pi, v
from ....theory.fluxes import flux_term as f
from ... import paths
from ...claim import Claim, Erratum, Step, Trial, step
from ...paths import joint, path_probability, posterior, record_probability, reverse, s, x, z
from ...rules import rewrite
from ...tactics import log_sum
from ...tactics.proof import Proof
from ...tactics.signs import opened
from .. import samples
from ..chains.second_law import FINITE, IF_FINITE
from ..setting import VISITED
from ..unicyclic.balance import BALANCE, REARRANGEMENT, by_balance
from .mean_wait import MEAN_WAIT
from .passages import (
    AMONG_ALL,
    ANY_LENGTH,
    PASSAGES,
    chances,
    passage,
    passage_fluxes,
    passage_pair,
)
from .per_step import PER_JUMP, PER_STEP


def directed_term(jump: type[Term], to: Operand, source: Operand, inside: sp.Expr) -> sp.Expr:
    """A term of Eq. (23), with the factor `inside` under its logarithm."""
    return (
        jump(to, source, n) * p(source) * sp.log(jump(to, source, n) / jump(source, to, n) * inside)
    )


def paired(jump: type[Term], inside: sp.Expr) -> Relation:
    """The two terms of Eq. (23) for one n, against that of Eq. (24)."""
    both = directed_term(jump, 1, 2, inside) + directed_term(jump, 2, 1, 1 / inside)
    return relation(both, f(jump(1, 2, n) * p(2), jump(2, 1, n) * p(1)))


_PAIRED = paired(passage, p(2) / p(1))
_NOT_NEGATIVE = relation(_PAIRED.right, 0, ">=")
_FORWARD, _BACKWARD = passage_fluxes(1, 2, n)
_WHERE = ANY_LENGTH, relation(v, 2, ">="), AMONG_ALL


def _pairing(proof: Proof) -> Iterator[Theorem]:
    ratio, known = _FORWARD / _BACKWARD, chances(proof, 2, 1, n)
    turned = relation(_BACKWARD * sp.log(1 / ratio), -_BACKWARD * sp.log(ratio))

    def if_possible(inner: Proof) -> tuple[Theorem, Theorem]:
        visited = (inner.instance(VISITED, state) for state in (1, 2))
        inner = inner.knowing(inner.instance(known.reverse), *visited)
        return opened(inner, ratio), opened(inner, 1 / ratio)

    second = proof.step(
        "Turn the ratio of the second term round. If no jump from 1 to 2 takes n steps, both sides "
        "are 0. Otherwise the reversed jump is possible too.",
        turned,
        log_sum.unless_zero(proof.knowing(known.forward), turned, passage(2, 1, n), if_possible),
    )
    yield proof.step("Add the first term.", _PAIRED, second)


TERMS = Claim(
    id="irreversibility-terms",
    equations="23 24",
    title="The terms of Eq. (23), corrected, pair up to those of Eq. (24)",
    statements=(_PAIRED,),
    assumptions=(*FINITE, *PASSAGES),
    where=_WHERE,
    trials=(
        samples.generic((2, 2), over=[(n, 1, 3)], note=", n ≤ 3"),
        samples.random((2, 3), over=[(n, 1, 5)], note=", n ≤ 5"),
    ),
    proof=_pairing,
    scope=f"all n and m, {IF_FINITE}",
)


def _truncation(proof: Proof) -> Iterator[Theorem]:
    def one_way(text: str, to: int, source: int) -> Theorem:
        known = passage_pair(proof, to, source, n)
        forward, backward = passage_fluxes(to, source, n)
        return proof.step(
            text,
            relation(forward * sp.log(forward / backward), forward - backward, ">="),
            log_sum.as_divergence(proof, known, forward, backward),
            log_sum.above_difference(proof, known),
        )

    yield proof.step(
        "Their sum is the term of Eq. (24), by the lemma irreversibility-terms.",
        _NOT_NEGATIVE,
        one_way(
            "Apply ln u ≤ u − 1 to a term of Eq. (23). For a flux of 0, the left side is 0.", 1, 2
        ),
        one_way("Do the same for the opposite direction.", 2, 1),
        *TERMS.theorems,
    )


TRUNCATION = Claim(
    id="truncation",
    equations="24",
    title="No term of Eq. (24) is negative, so every truncation is a lower bound",
    statements=(_NOT_NEGATIVE,),
    assumptions=(*FINITE, *PASSAGES),
    where=_WHERE,
    trials=(samples.random((2, 2), (2, 3), over=[(n, 1, 5)], note=", n ≤ 5"),),
    proof=_truncation,
    scope=f"all n and m, {IF_FINITE}",
    uses=(TERMS,),
)


log = sp.log


def _divergence(probability: type[Term], *variables: sp.Symbol) -> sp.Expr:
    forward, backward = probability(*variables), probability(*map(reverse, variables))
    return SumOver(forward * log(forward / backward), *variables)


def _paths(longest: int, *variables: sp.Symbol) -> Trial:
    note = f", over all paths up to N = {longest}"
    return samples.generic((2, 1), (2, 2), over=[(N, 2, longest), *variables], note=note)


def _short_jumps() -> MaskedChain:
    """Its hidden block is nilpotent, so that all its jumps can be listed."""
    return examples.generic(2, 2).subs(a34=0, a13="1 - a23 - a43", a14="1 - a24")


_SEQUENCES = samples.exact(
    "exactly for symbolic 2+2 chains whose jumps take at most 3 steps, up to M = 2 jumps",
    _short_jumps,
    over=[(M, 1, 2)],
)


# The irreversibility of whole paths z, of records x, and of the two together.
_whole = _divergence(path_probability, z)
_seen = _divergence(record_probability, x)
_both = _divergence(joint, x, z)
_seen_term = _seen.args[0]
_posterior, _reversed_posterior = posterior(z, x), posterior(reverse(z), reverse(x))
_conditional = SumOver(_posterior * log(_posterior / _reversed_posterior), z)
_emitted = paths.emission(x, z), paths.emission(reverse(x), reverse(z))
_forwards = path_probability(z) * _emitted[0]
_backwards = path_probability(reverse(z)) * _emitted[1]
_joint_rate = named("joint_rate", q.irreversibility.notation + "[x_{1:N}, z_{1:N}]")

# The k-th of M jumps, and the two ends of the record.
_now, _next, _wait = paths.state(s, k), paths.state(s, k + 1), paths.wait(s, k)
_first, _last = paths.state(s, 1), paths.state(s, M + 1)
_forth, _back, _each = jump(_next, _now, _wait), jump(_now, _next, _wait), (k, 1, M)
_visible = p(1) + p(2)


@term("p(<0>)")
def given_start(evaluator: Evaluator, record: paths.Path) -> Numeric:
    """A record's probability, given that it starts in a visible state."""
    return evaluator.of(record_probability, record) / sum(evaluator.stationary[: evaluator.visible])


_record = paths.spelled(s)
_weight = given_start(_record)
_terms = [(n, 1, sp.oo), (i, 1, 2), (j, 1, 2)]


def _sums_apart(expr: sp.Expr) -> sp.Expr:
    """A sum over records of several terms is that of their sums."""

    def apart(body: sp.Expr, *variables: sp.Symbol) -> sp.Expr:
        parts = (term.as_coeff_Mul() for term in sp.Add.make_args(body))
        return sp.Add(*(factor * SumOver(term, *variables) for factor, term in parts))

    return expr.replace(SumOver, apart)


def _lumping(statement: Relation) -> Iterator[Step]:
    # The steps show that a difference is not negative, which supports no other kind of statement.
    difference = excess(statement) if statement.kind in (">=", "<=") else sp.nan
    behind = SumOver(_both.args[0], z)
    yield step(
        "Sort the paths by their record. Here p(x, z) is p(z) if the path z gives the record x, "
        "and else 0. It remains to show that no record adds anything negative.",
        difference,
        SumOver(behind - _seen_term, x),
        rewrite(relation(_whole, SumOver(behind, x))),
        _sums_apart,
    )
    forward, backward = joint(x, z), joint(reverse(x), reverse(z))
    ratio = record_probability(x) / record_probability(reverse(x))
    u = ratio * backward / forward
    yield step(
        "Summed over the paths of one record, the left side below is what the record adds, since "
        "its last two terms cancel. The right side is not negative, since ln u ≤ u − 1.",
        behind.args[0] - forward * log(ratio) + ratio * backward - forward,
        forward * (u - 1 - log(u)),
    )


CLAIMS = (
    Claim(
        id="path-irreversibility",
        equations="6",
        title="The irreversibility of whole paths grows by ΔΣ with each step",
        statements=(relation(_whole, (N - 1) * q.entropy_production),),
        trials=(_paths(4),),
        remark="Dividing by N and taking the limit gives Eq. (6).",
    ),
    Claim(
        id="joint-irreversibility",
        equations="7 8",
        title="Adding the record to the path adds no irreversibility",
        statements=(
            relation(_whole, SumOver(_forwards * log(_forwards / _backwards), x, z)),
            relation(_whole, _both),
        ),
        trials=(_paths(3),),
    ),
    Claim(
        id="joint-rate",
        equations="9",
        title="The joint irreversibility per step",
        statements=(relation(_joint_rate, _both / N),),
        scope="defines it, in the limit of long paths",
    ),
    Claim(
        id="memoryless-observations",
        equations="10",
        title="Each observation depends on the present state alone, in either direction of time",
        statements=(
            relation(_emitted[0], sp.Product(paths.one_emission(x, z, k), (k, 1, N))),
            relation(*_emitted),
        ),
        trials=(_paths(3, x, z),),
    ),
    Claim(
        id="chain-rule-printed",
        equations="11",
        title="The chain rule as printed, with a product",
        statements=(relation(_both, SumOver(_seen_term * (1 + _conditional), x)),),
        trials=(
            samples.in_balls("the example at Δμ = 0, N = 3", samples.example, over=[(N, 3, 3)]),
        ),
        erratum=Erratum(
            "misprint",
            "The conditional part is added to the logarithm, not multiplied by it. Eq. (12) is "
            "not affected.",
            "chain-rule",
        ),
    ),
    Claim(
        id="chain-rule",
        equations="11",
        title="The chain rule, corrected",
        statements=(
            relation(_both, SumOver(_seen_term + record_probability(x) * _conditional, x)),
        ),
        trials=(_paths(3),),
    ),
    Claim(
        id="record-bound",
        equations="12",
        title="A record is no more irreversible than the path behind it",
        statements=(relation(_whole, _seen, ">="),),
        trials=(
            samples.random((2, 2), (1, 2), over=[(N, 2, 4)], note=", over all paths up to N = 4"),
        ),
        argument=_lumping,
        scope="all N and any number of states",
        principles=(
            "ln u ≤ u − 1 for u > 0",
            "reversal maps the paths of a record onto those of its reverse",
        ),
    ),
    Claim(
        id="jump-sequence",
        equations="13 15",
        title="A record as a sequence of jumps, and the visible states' shares",
        statements=(relation(pi(i), p(i) / _visible),),
        scope="defines the notation",
    ),
    Claim(
        id="record-probability",
        equations="14 16",
        title="The probability of a record, and of its reverse, from the jump probabilities",
        statements=(
            relation(_weight, pi(_first) * sp.Product(_forth, _each)),
            relation(given_start(reverse(_record)), pi(_last) * sp.Product(_back, _each)),
        ),
        trials=(
            samples.generic(
                (2, 1), (2, 2), over=[(M, 1, 2), s], note=", up to M = 2 jumps of up to 3 steps"
            ),
        ),
        remark="Both are conditional on a visible start, and are normalised for a fixed M.",
    ),
    Claim(
        id="irreversibility-per-jump",
        equations="17 18 19 20",
        title="The irreversibility per jump",
        statements=tuple(
            relation(SumOver(_weight * inside, s) / M, PER_JUMP)
            for inside in (
                log(_weight / given_start(reverse(_record))),
                log(pi(_first) / pi(_last)) + log(sp.Product(_forth / _back, _each)),
                log(sp.Product(_forth * pi(_now) / (_back * pi(_next)), _each)),
                sp.Sum(log(_forth * pi(_now) / (_back * pi(_next))), _each),
            )
        ),
        trials=(_SEQUENCES,),
        remark="The equalities hold for each M, before any limit.",
    ),
    MEAN_WAIT,
    PER_STEP,
    Claim(
        id="irreversibility-terms-printed",
        equations="23",
        title="The terms of Eq. (23) as printed, against those of Eq. (24)",
        statements=(paired(jump, p(1) / p(2)),),
        trials=(
            samples.in_balls("the example at Δμ = 0, n = 1", samples.example, over=[(n, 1, 1)]),
        ),
        erratum=Erratum(
            "misprint",
            "The two steady-state probabilities are swapped inside the logarithm. Single terms "
            "and truncated sums change; the whole sum does not.",
            "irreversibility-terms",
        ),
    ),
    TERMS,
    Claim(
        id="irreversibility-total",
        equations="23 24",
        title="The whole sum of Eq. (23) is right as printed",
        statements=(
            relation(q.irreversibility, sp.Sum(directed_term(jump, i, j, p(i) / p(j)), *_terms)),
        ),
        trials=(samples.generic((2, 1), (2, 2)), samples.random((2, 2))),
        argument=by_balance,
        scope="all m",
        principles=(REARRANGEMENT,),
        uses=(BALANCE,),
    ),
    TRUNCATION,
)
