"""Eqs. (6)–(24): from the irreversibility of paths to the sum over jump probabilities."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from ...model import examples
from ...model.chain import MaskedChain
from ...theory.fluxes import flux_term as f
from .. import paths
from .. import quantities as q
from ..claim import Claim, Erratum, Step, Trial, step
from ..exactly import Exactly
from ..language import Over, Relation, excess, named, relation, term
from ..paths import joint, path_probability, posterior, record_probability, reverse, s, x, z
from ..quantities import M, N, i, j, jump, k, n, p, pi
from . import samples
from .balance import BALANCE, DEFINITION, REARRANGEMENT, by_balance
from .basics import LOG_SUM, SECOND_LAW

log = sp.log


def _divergence(probability: Any, *variables: Any) -> Any:
    forward, backward = probability(*variables), probability(*map(reverse, variables))
    return Over(forward * log(forward / backward), *variables)


def _paths(longest: int, *variables: Any) -> Trial:
    ranges = [(N, 2, longest), *variables]
    return samples.generic(
        (2, 1), (2, 2), over=ranges, note=f", over all paths up to N = {longest}"
    )


def _short_jumps() -> MaskedChain:
    """Its hidden block is nilpotent, so that all its jumps can be listed."""
    return examples.generic(2, 2).subs(a34=0, a13="1 - a23 - a43", a14="1 - a24")


def _sequences(*variables: Any) -> Trial:
    return Trial(
        "exactly for symbolic 2+2 chains whose jumps take at most 3 steps, up to M = 2 jumps",
        lambda: [Exactly(_short_jumps())],
        [(M, 1, 2), *variables],
    )


_whole, _seen, _both = (
    _divergence(path_probability, z),
    _divergence(record_probability, x),
    _divergence(joint, x, z),
)
_seen_term = _seen.args[0]
_conditional = Over(posterior(z, x) * log(posterior(z, x) / posterior(reverse(z), reverse(x))), z)
_emitted = paths.emission(x, z), paths.emission(reverse(x), reverse(z))

_now, _next, _wait = paths.state(s, k), paths.state(s, k + 1), paths.wait(s, k)
_first, _last = paths.state(s, 1), paths.state(s, M + 1)
_forth, _back, _each = jump(_next, _now, _wait), jump(_now, _next, _wait), (k, 1, M)
_visible = p(1) + p(2)


@term("p(<0>)")
def given_start(world: Any, record: Any) -> Any:
    """A record's probability, given that it starts in a visible state."""
    return world.of(record_probability, record) / sum(world.stationary[: world.visible])


_record = paths.spelled(s)
_weight = given_start(_record)
_terms = [(n, 1, sp.oo), (i, 1, 2), (j, 1, 2)]
_per_jump = sp.Sum(
    jump(i, j, n) * pi(j) * log(jump(i, j, n) * pi(j) / (jump(j, i, n) * pi(i))), *_terms
)
_mean_wait = sp.Sum(n * jump(i, j, n) * pi(j), *_terms)
delta = named("delta", r"\delta\Sigma_{\mathrm{DKL}}", lambda w: w.value(_per_jump, {}))
mean_wait = named("mean_wait", r"\bar n", lambda w: w.value(_mean_wait, {}))


def _eq23(to: Any, source: Any, inside: Any) -> Any:
    return jump(to, source, n) * p(source) * log(jump(to, source, n) / jump(source, to, n) * inside)


def _paired(inside: Any) -> Relation:
    return relation(_eq23(1, 2, inside) + _eq23(2, 1, 1 / inside), DEFINITION.right.function)


def _truncation(statement: Relation) -> Iterator[Step]:
    forward, backward = jump(1, 2, n) * p(2), jump(2, 1, n) * p(1)
    yield step("Each term is a pair of opposite fluxes.", excess(statement), f(forward, backward))


def _lumping(statement: Relation) -> Iterator[Step]:
    for side, probability, variable in (
        (statement.left, path_probability, z),
        (statement.right, record_probability, x),
    ):
        forward, backward = probability(variable), probability(reverse(variable))
        summand = side.args[0]
        yield step(
            "A trajectory and its reverse form a pair of opposite fluxes."
            if variable == z
            else "So do a record and its reverse, and they lump the paths behind them.",
            summand + summand.xreplace({forward: backward, backward: forward}),
            f(forward, backward),
        )


CLAIMS = (
    Claim(
        "path-irreversibility",
        "6",
        "The irreversibility of whole paths grows by ΔΣ with each step",
        (relation(_whole, (N - 1) * q.entropy_production),),
        (_paths(4),),
        remark="Dividing by N and taking the limit gives Eq. (6).",
    ),
    Claim(
        "joint-irreversibility",
        "7 8",
        "Adding the record to the path adds no irreversibility",
        (
            relation(
                _whole,
                Over(
                    path_probability(z)
                    * _emitted[0]
                    * log(
                        path_probability(z)
                        * _emitted[0]
                        / (path_probability(reverse(z)) * _emitted[1])
                    ),
                    x,
                    z,
                ),
            ),
            relation(_whole, _both),
        ),
        (_paths(3),),
    ),
    Claim(
        "joint-rate",
        "9",
        "The joint irreversibility per step",
        (
            relation(
                named("joint_rate", r"\Delta\Sigma_{\mathrm{DKL}}[x_{1:N}, z_{1:N}]"), _both / N
            ),
        ),
        scope="defines it, in the limit of long paths",
    ),
    Claim(
        "memoryless-observations",
        "10",
        "Each observation depends on the present state alone, in either direction of time",
        (
            relation(_emitted[0], sp.Product(paths.one_emission(x, z, k), (k, 1, N))),
            relation(*_emitted),
        ),
        (_paths(3, x, z),),
    ),
    Claim(
        "chain-rule-printed",
        "11",
        "The chain rule as printed, with a product",
        (relation(_both, Over(_seen_term * (1 + _conditional), x)),),
        (samples.ball_witness("the example at Δμ = 0, N = 3", samples.example, [(N, 3, 3)]),),
        erratum=Erratum(
            "misprint",
            "The conditional part is added to the logarithm, not multiplied by it. Eq. (12) is "
            "not affected.",
            "chain-rule",
        ),
    ),
    Claim(
        "chain-rule",
        "11",
        "The chain rule, corrected",
        (relation(_both, Over(_seen_term + record_probability(x) * _conditional, x)),),
        (_paths(3),),
    ),
    Claim(
        "record-bound",
        "12",
        "A record is no more irreversible than the path behind it",
        (relation(_whole, _seen, ">="),),
        (samples.random((2, 2), (1, 2), over=[(N, 2, 4)], note=", over all paths up to N = 4"),),
        _lumping,
        "all N and any number of states",
        ("the log-sum inequality",),
        (LOG_SUM,),
    ),
    Claim(
        "jump-sequence",
        "13 15",
        "A record as a sequence of jumps, and the visible states' shares",
        (relation(pi(i), p(i) / _visible),),
        scope="defines the notation",
    ),
    Claim(
        "record-probability",
        "14 16",
        "The probability of a record, and of its reverse, from the jump probabilities",
        (
            relation(_weight, pi(_first) * sp.Product(_forth, _each)),
            relation(given_start(reverse(_record)), pi(_last) * sp.Product(_back, _each)),
        ),
        (
            samples.generic(
                (2, 1), (2, 2), over=[(M, 1, 2), s], note=", up to M = 2 jumps of up to 3 steps"
            ),
        ),
        remark="Both are conditional on a visible start, and are normalised for a fixed M.",
    ),
    Claim(
        "irreversibility-per-jump",
        "17 18 19 20",
        "The irreversibility per jump",
        tuple(
            relation(Over(_weight * inside, s) / M, _per_jump)
            for inside in (
                log(_weight / given_start(reverse(_record))),
                log(pi(_first) / pi(_last)) + log(sp.Product(_forth / _back, _each)),
                log(sp.Product(_forth * pi(_now) / (_back * pi(_next)), _each)),
                sp.Sum(log(_forth * pi(_now) / (_back * pi(_next))), _each),
            )
        ),
        (_sequences(),),
        remark="The equalities hold for each M, before any limit.",
    ),
    Claim(
        "steps-per-jump",
        "21",
        "The mean number of steps in a jump",
        (relation(_mean_wait, 1 / _visible), relation(_mean_wait, 1 / (1 - q.coarse_p(3)))),
        (samples.generic((2, 1), (2, 2)),),
    ),
    Claim(
        "irreversibility-per-step",
        "22",
        "The irreversibility per step is that per jump over the mean length of a jump",
        (relation(delta / mean_wait, DEFINITION.right),),
        (samples.generic((2, 1), (2, 2)), _sequences()),
    ),
    Claim(
        "irreversibility-terms-printed",
        "23",
        "The terms of Eq. (23) as printed, against those of Eq. (24)",
        (_paired(p(1) / p(2)),),
        (samples.ball_witness("the example at Δμ = 0, n = 1", samples.example, [(n, 1, 1)]),),
        erratum=Erratum(
            "misprint",
            "The two steady-state probabilities are swapped inside the logarithm. Single terms "
            "and truncated sums change; the whole sum does not.",
            "irreversibility-terms",
        ),
    ),
    Claim(
        "irreversibility-terms",
        "23 24",
        "The terms of Eq. (23), corrected, pair up to those of Eq. (24)",
        (_paired(p(2) / p(1)),),
        (samples.generic((2, 2), over=[(n, 1, 3)], note=", n ≤ 3"),),
        lambda statement: [Step("Expand the logarithms.", statement)],
        "all n and m",
    ),
    Claim(
        "irreversibility-total",
        "23 24",
        "The whole sum of Eq. (23) is right as printed",
        (relation(q.irreversibility, sp.Sum(_eq23(i, j, p(i) / p(j)), *_terms)),),
        (samples.generic((2, 1), (2, 2)), samples.random((2, 2))),
        by_balance,
        "all m",
        (REARRANGEMENT,),
        (BALANCE,),
    ),
    Claim(
        "truncation",
        "24",
        "No term of Eq. (24) is negative, so every truncation is a lower bound",
        (relation(DEFINITION.right.function, 0, ">="),),
        (samples.random((2, 2), (2, 3), over=[(n, 1, 5)], note=", n ≤ 5"),),
        _truncation,
        "all n and m",
        uses=(SECOND_LAW,),
    ),
)
