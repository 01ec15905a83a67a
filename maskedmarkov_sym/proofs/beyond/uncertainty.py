"""The thermodynamic uncertainty relation for rates: Var(J)·ΔΣ ≥ 2⟨J⟩², for any current J."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sympy as sp

from ...arithmetic.kinds import Array
from ...kernel.language import Whenever, inverse, number
from ...kernel.theorems import Theorem
from ...model import examples
from ...quantities.evaluators.evaluator import Evaluator, Numeric
from ...quantities.statements import (
    Assumption,
    Operand,
    abbreviation,
    between,
    entry_of,
    relation,
    term,
)
from ...quantities.symbols import K, entropy_production, i, j, k, p
from ..claim import Claim
from ..paper import samples
from ..paper.chains.second_law import EVERY_PAIR, IF_FINITE, weighted
from ..paper.setting import VISITED, whenever, within
from ..tactics import log_sum, sums
from ..tactics.log_sum import Pair, divergence
from ..tactics.logarithmic_mean import above_parabola
from ..tactics.proof import Proof, evident
from ..tactics.signs import cancelled, not_negative, square
from ..tactics.sums import summed
from .rates import RATES_ENTROPY, RATES_STEADY, w

INTO, FROM = EVERY_PAIR
c = sp.Symbol("c")


@term("d_{<0,1>}")
def counted(evaluator: Evaluator, to: int, source: int) -> int:
    """What a jump adds to the current. The trials take numbers that come from no potential."""
    return (to - source) * (to * source % 5 + 1)


def _by_flux(value: sp.Expr) -> sp.Expr:
    return sp.Sum(w(i, j) * p(j) * value, *EVERY_PAIR)


_MEAN = _by_flux(counted(i, j))
mean = abbreviation("current_mean", r"\operatorname{mean}(J)", _MEAN)


@term("")  # never printed; as a term it is worked out once for each chain
def _potentials(evaluator: Evaluator) -> Array:
    """The solution of the Poisson equation that is 0 at the first state."""
    drift = sp.Sum(w(i, j) * counted(i, j), INTO)
    states = range(1, evaluator.size + 1)
    sources = np.array([evaluator.value(mean - drift, {j: x}) for x in states], dtype=object)
    pinned = evaluator.matrix.T.copy()
    pinned[:, 0] += 1
    return evaluator.solver(pinned)(sources)


@term(r"\phi_{<0>}")
def potential(evaluator: Evaluator, state: int) -> Numeric:
    return entry_of(evaluator.of(_potentials), state)


def _corrected(to: Operand, source: Operand) -> sp.Expr:
    """What a jump adds to the current and to the potential together."""
    return counted(to, source) + potential(to) - potential(source)


_MOMENTS = _by_flux(counted(i, j) ** 2 + 2 * counted(i, j) * potential(i))
_MEAN_POTENTIAL = sp.Sum(p(j) * potential(j), FROM)
_VARIANCE = _MOMENTS - 2 * mean * _MEAN_POTENTIAL
variance = abbreviation("current_variance", r"\operatorname{variance}(J)", _VARIANCE)

_NOT_NEGATIVE = whenever("No rate is negative", within(K, K), relation(w(i, j), 0, ">="))
_REVERSIBLE = whenever(
    "Every transition has a reverse",
    (*within(K, K), relation(w(i, j), 0, ">")),
    relation(w(j, i), 0, ">"),
)
_ODD = whenever(
    "J is a current: a jump and its reverse count oppositely",
    within(K, K),
    relation(counted(i, j), -counted(j, i)),
)
_HAS_MEAN = Assumption("Its mean per unit of time", relation(mean, _MEAN))
_POISSON = whenever(
    "The Poisson equation",
    between(1, j, K),
    relation(sp.Sum(w(k, j) * _corrected(k, j), (k, 1, K)), mean),
)
_HAS_VARIANCE = Assumption(
    "Its variance per unit of time, for long times", relation(variance, _VARIANCE)
)
_RELATION = relation(variance * entropy_production, 2 * mean**2, ">=")


def _fluxes(proof: Proof, to: Operand, source: Operand) -> Pair:
    signs = (proof.instance(_NOT_NEGATIVE, *ends) for ends in ((to, source), (source, to)))
    rates = log_sum.pair(proof, signs, lambda inner: inner.instance(_REVERSIBLE, to, source))
    return weighted(proof, rates, to, source)


def _unchanged_on_average(proof: Proof, at_source: sp.Expr) -> Theorem:
    """In the steady state, a function of the state j has the same mean after a jump as before."""
    at_target = at_source.xreplace({j: i})
    arriving = sp.Sum(w(j, i) * p(i) * at_source, *EVERY_PAIR)

    def one_state(inner: Proof) -> Iterator[Theorem]:
        yield inner.instance(RATES_STEADY, j)
        yield sums.factor_into(inner, at_source, sp.Sum(w(j, i) * p(i), INTO))
        yield sums.factor_into(inner, at_source * p(j), sp.Sum(w(i, j), INTO))

    return proof.conclude(
        relation(_by_flux(at_target), _by_flux(at_source)),
        sums.swapped(proof, arriving),
        sums.termwise(proof, relation(arriving, _by_flux(at_source)), j, one_state),
    )


def _expanded(proof: Proof, whole: sp.Expr, *parts: tuple[int, sp.Expr]) -> Theorem:
    """A sum over all fluxes, as multiples of other such sums."""
    flux = w(i, j) * p(j)
    return summed(
        proof,
        lambda total: relation(total(flux * whole), sum(x * total(flux * y) for x, y in parts)),
        EVERY_PAIR,
        evident,
    )


def _mean_with_potential(proof: Proof) -> Theorem:
    parts = (1, counted(i, j)), (1, potential(i)), (-1, potential(j))
    return proof.step(
        "In the steady state the potential does not change on average, so it may be added.",
        relation(mean, _by_flux(_corrected(i, j))),
        proof.instance(_HAS_MEAN),
        _expanded(proof, _corrected(i, j), *parts),
        _unchanged_on_average(proof, potential(j)),
    )


def _variance_as_squares(proof: Proof) -> Theorem:
    def one_state(inner: Proof) -> Iterator[Theorem]:
        yield (poisson := inner.instance(_POISSON, j))
        yield sums.factor_into(inner, p(j) * potential(j), poisson.conclusion.args[0])

    mixed = potential(j) * _corrected(i, j)
    by_poisson = proof.step(
        "Multiply the Poisson equation by the potential and the probability of j, and sum over j.",
        relation(_by_flux(mixed), mean * _MEAN_POTENTIAL),
        sums.termwise(proof, relation(_by_flux(mixed), mean * _MEAN_POTENTIAL), j, one_state),
    )
    moments = counted(i, j) ** 2 + 2 * counted(i, j) * potential(i)
    parts = (1, moments), (-2, mixed), (1, potential(i) ** 2), (-1, potential(j) ** 2)
    return proof.step(
        "So the variance is a sum of squares, since the square of the potential does not change "
        "on average either.",
        relation(variance, _by_flux(_corrected(i, j) ** 2)),
        proof.instance(_HAS_VARIANCE),
        by_poisson,
        _expanded(proof, _corrected(i, j) ** 2, *parts),
        _unchanged_on_average(proof, potential(j) ** 2),
    )


def _for_any_factor(proof: Proof, *forms: Theorem) -> Theorem:
    """ΔΣ ≥ 4c⟨J⟩ − 2c² Var(J) for all c. `forms` give the mean and the variance as sums."""
    flux, back, e = w(i, j) * p(j), w(j, i) * p(i), _corrected(i, j)
    parts = divergence(flux, back), flux * e, flux * e**2
    gap = parts[0] - 4 * c * parts[1] + 2 * c**2 * parts[2]
    reverse = number(gap, {i: j, j: i})

    def one_pair(inner: Proof) -> Theorem:
        return inner.step(
            "For two opposite fluxes x and y, (x − y) ln(x/y) ≥ 2(x − y)²/(x + y). That follows "
            "from ln u ≤ u − 1, in ever smaller steps from y to x. The right side is at least "
            "4s(x − y) − 2s²(x + y) for any s, which is here c times what the jump adds.",
            relation(
                parts[0] + divergence(back, flux),
                4 * c * e * (flux - back) - 2 * c**2 * e**2 * (flux + back),
                ">=",
            ),
            above_parabola(inner, _fluxes(inner, i, j), _fluxes(inner, j, i), c * e),
        )

    def added(inner: Proof) -> Iterator[Theorem]:
        yield summed(
            inner,
            lambda total: relation(total(gap) + total(reverse), 0, ">="),
            EVERY_PAIR,
            lambda each: (one_pair(each), each.instance(_ODD, i, j)),
        )
        yield sums.swapped(inner, sp.Sum(gap, *EVERY_PAIR))
        yield summed(
            inner,
            lambda total: relation(
                total(gap), total(parts[0]) - 4 * c * total(parts[1]) + 2 * c**2 * total(parts[2])
            ),
            EVERY_PAIR,
            evident,
        )
        yield from (inner.instance(RATES_ENTROPY), *forms)

    bound = relation(entropy_production, 4 * c * mean - 2 * c**2 * variance, ">=")
    text = "Sum over i and j, which counts each pair twice. This holds for every number c."
    return proof.general_step(text, Whenever((c,), (), bound), added)


def _uncertainty(proof: Proof) -> Iterator[Theorem]:
    as_sum, as_squares = _mean_with_potential(proof), _variance_as_squares(proof)
    bound = _for_any_factor(proof, as_sum, as_squares)

    def one_square(inner: Proof) -> Theorem:
        signs = _fluxes(inner, i, j).forward, square(inner, _corrected(i, j))
        return not_negative(inner.knowing(*signs), w(i, j) * p(j), _corrected(i, j) ** 2)

    def too_large(inner: Proof) -> tuple[Theorem, ...]:
        """With no variance and some mean, the bound could be made to exceed anything."""
        factor = (entropy_production + 1) * inverse(mean) / 4
        return inner.instance(bound, factor), cancelled(inner, mean)

    def without_variance(inner: Proof) -> Theorem:
        summand = w(i, j) * p(j) * _corrected(i, j) ** 2
        sign = summed(
            inner, lambda total: relation(total(summand), 0, ">="), EVERY_PAIR, one_square
        )
        zero = inner.conclude(relation(variance, 0), sign, as_squares)
        return inner.cases(_RELATION, 0, mean**2, lambda _: zero, lambda x: (zero, *too_large(x)))

    def with_variance(inner: Proof) -> tuple[Theorem, Theorem]:
        best, unit = inner.instance(bound, mean / variance), cancelled(inner, variance)
        gap = entropy_production - 2 * mean**2 / variance
        above = inner.conclude(relation(gap, 0, ">="), best, unit)
        return not_negative(inner.knowing(above), variance, gap), unit

    yield proof.step(
        "Take the mean over the variance for c. If the variance is 0, so is the mean, since c "
        "could otherwise make the right side as large as we like.",
        _RELATION,
        proof.cases(_RELATION, 0, variance, without_variance, with_variance),
    )


_CHAINS = (partial(examples.random_chain, 2, m, seed=1, continuous=True) for m in (1, 2, 3))
CLAIMS = (
    Claim(
        id="uncertainty-relation",
        near="50",
        extension=True,
        title="The thermodynamic uncertainty relation in continuous time",
        statements=(_RELATION,),
        assumptions=(
            _NOT_NEGATIVE,
            _REVERSIBLE,
            VISITED,
            RATES_STEADY,
            RATES_ENTROPY,
            _ODD,
            _HAS_MEAN,
            _POISSON,
            _HAS_VARIANCE,
        ),
        trials=(samples.numeric("random rates among 3, 4 and 5 states", *_CHAINS),),
        proof=_uncertainty,
        scope=f"continuous time, any number of states and any current, {IF_FINITE}, with one "
        "channel for each transition and the long-time variance given by the Poisson equation",
        remark="The rate from j to i is w_ij, and w_jj = 0. That jump adds d_ij to the current J. "
        "The potential, which solves the Poisson equation, says how much more the current gains "
        "in the long run from one start than from another. The formula for the variance is that "
        "of second-order perturbation theory for the tilted matrix. It is assumed, and so is a "
        "solution of the Poisson equation, which every connected network has.",
    ),
)
