"""Eqs. (6)–(24): from the irreversibility of paths to the sum over jump probabilities."""

from collections.abc import Iterator

import sympy as sp

from ...model import examples
from ...model.chain import MaskedChain
from ...theory.fluxes import flux_term as f
from .. import paths
from .. import quantities as q
from ..claim import Claim, Erratum, Step, Trial, step
from ..evaluators.evaluator import Evaluator, Numeric
from ..paths import joint, path_probability, posterior, record_probability, reverse, s, x, z
from ..quantities import M, N, i, j, jump, k, n, p, pi
from ..statements import Relation, SumOver, Term, abbreviation, excess, named, relation, term
from . import samples
from .balance import BALANCE, DEFINITION, REARRANGEMENT, by_balance
from .basics import LOG_SUM, LUMPING, SECOND_LAW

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
_joint_rate = named("joint_rate", r"\Delta\Sigma_{\mathrm{DKL}}[x_{1:N}, z_{1:N}]")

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
_share = jump(i, j, n) * pi(j)  # of all jumps, those from j to i in n steps
_per_jump = sp.Sum(_share * log(_share / (jump(j, i, n) * pi(i))), *_terms)
_mean_wait = sp.Sum(n * _share, *_terms)
delta = abbreviation("delta", r"\delta\Sigma_{\mathrm{DKL}}", _per_jump)
mean_wait = abbreviation("mean_wait", r"\bar n", _mean_wait)


def _directed_term(to: sp.Expr | int, source: sp.Expr | int, inside: sp.Expr) -> sp.Expr:
    """A term of Eq. (23), with the factor `inside` under its logarithm."""
    return jump(to, source, n) * p(source) * log(jump(to, source, n) / jump(source, to, n) * inside)


def _paired(inside: sp.Expr) -> Relation:
    both = _directed_term(1, 2, inside) + _directed_term(2, 1, 1 / inside)
    return relation(both, DEFINITION.right.function)


def _truncation(statement: Relation) -> Iterator[Step]:
    forward, backward = jump(1, 2, n) * p(2), jump(2, 1, n) * p(1)
    yield step("Each term is a pair of opposite fluxes.", excess(statement), f(forward, backward))


def _paired_with_reverse(text: str, divergence: SumOver, forward: Term) -> Step:
    """The terms for a trajectory of probability `forward` and for its reverse make one f."""
    summand, backward = divergence.args[0], forward.func(reverse(*forward.args))
    both = summand + summand.xreplace({forward: backward, backward: forward})
    return step(text, both, f(forward, backward))


def _lumping(statement: Relation) -> Iterator[Step]:
    text = "A trajectory and its reverse form a pair of opposite fluxes."
    yield _paired_with_reverse(text, statement.left, path_probability(z))
    text = "So do a record and its reverse, and they lump the paths behind them."
    yield _paired_with_reverse(text, statement.right, record_probability(x))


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
        principles=(LUMPING,),
        uses=(LOG_SUM,),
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
            relation(SumOver(_weight * inside, s) / M, _per_jump)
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
    Claim(
        id="steps-per-jump",
        equations="21",
        title="The mean number of steps in a jump",
        statements=(
            relation(_mean_wait, 1 / _visible),
            relation(_mean_wait, 1 / (1 - q.coarse_p(3))),
        ),
        trials=(samples.generic((2, 1), (2, 2)),),
    ),
    Claim(
        id="irreversibility-per-step",
        equations="22",
        title="The irreversibility per step is that per jump over the mean length of a jump",
        statements=(relation(delta / mean_wait, DEFINITION.right),),
        trials=(samples.generic((2, 1), (2, 2)), _SEQUENCES),
    ),
    Claim(
        id="irreversibility-terms-printed",
        equations="23",
        title="The terms of Eq. (23) as printed, against those of Eq. (24)",
        statements=(_paired(p(1) / p(2)),),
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
    Claim(
        id="irreversibility-terms",
        equations="23 24",
        title="The terms of Eq. (23), corrected, pair up to those of Eq. (24)",
        statements=(_paired(p(2) / p(1)),),
        trials=(samples.generic((2, 2), over=[(n, 1, 3)], note=", n ≤ 3"),),
        argument=lambda statement: [Step("Expand the logarithms.", statement)],
        scope="all n and m",
    ),
    Claim(
        id="irreversibility-total",
        equations="23 24",
        title="The whole sum of Eq. (23) is right as printed",
        statements=(
            relation(q.irreversibility, sp.Sum(_directed_term(i, j, p(i) / p(j)), *_terms)),
        ),
        trials=(samples.generic((2, 1), (2, 2)), samples.random((2, 2))),
        argument=by_balance,
        scope="all m",
        principles=(REARRANGEMENT,),
        uses=(BALANCE,),
    ),
    Claim(
        id="truncation",
        equations="24",
        title="No term of Eq. (24) is negative, so every truncation is a lower bound",
        statements=(relation(DEFINITION.right.function, 0, ">="),),
        trials=(samples.random((2, 2), (2, 3), over=[(n, 1, 5)], note=", n ≤ 5"),),
        argument=_truncation,
        scope="all n and m",
        uses=(SECOND_LAW,),
    ),
)
