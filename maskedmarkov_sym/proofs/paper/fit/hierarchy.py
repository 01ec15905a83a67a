"""Eqs. (49) and (50): which of the four entropy productions bounds which.

The family of Eq. (49) holds all chains of the same size that have the same observables.
"""

from collections.abc import Iterator
from functools import cache, partial

import sympy as sp
from flint import arb

from ....kernel.language import Fact, Whenever, equal, number
from ....kernel.theorems import Theorem
from ....lower_bounds.fit.minimum import fit_minimum
from ....model import examples
from ....model.chain import MaskedChain
from ....quantities import symbols as q
from ....quantities.evaluators.ball_evaluator import BallEvaluator
from ....quantities.evaluators.evaluator import Evaluator, Numeric
from ....quantities.statements import Assumption, Relation, Term, between, named, relation, term
from ....quantities.symbols import K, a, i, j, n, p, v
from ...claim import Claim, Erratum
from ...tactics import sums
from ...tactics.proof import Proof
from ...tactics.sums import summed
from .. import samples
from ..chains import coarse_bound
from ..chains.coarse_bound import ANY_SIZE, COARSE_BOUND, COARSE_GRAINING
from ..chains.second_law import EVERY_PAIR
from ..irreversibility.bound import IRREVERSIBILITY, IRREVERSIBILITY_BOUND
from ..irreversibility.parts import AUXILIARY, CHAIN, VISIBLE_PAIRS, finished
from ..irreversibility.passages import AMONG_ALL, ANY_LENGTH, ONE_STEP, SOME_VISIBLE, passage
from ..setting import BY_JUMPS, COLUMN_SUMS, ENTROPY_PRODUCTION, STEADY, entropy_sum, within

s = sp.Symbol("s")  # any real number, so that a continuous family can be labelled
FITTED_DIGITS = 15


@cache
def _fitted(chain: MaskedChain) -> BallEvaluator:
    return BallEvaluator(fit_minimum(chain, len(chain.hidden)).chain)


def _of_member(quantity: sp.Expr, notation: str, name: str) -> type[Term]:
    """To try the hypotheses, member 0 is the true chain, and every other one the best fit."""

    def meaning(evaluator: Evaluator, label: int, *indices: int) -> Numeric:
        if label == 0:
            return evaluator.of(quantity, *indices)
        # The fitted matrix is rounded, so its values get a radius.
        radius = 10.0 ** (-FITTED_DIGITS - 5)
        return _fitted(evaluator.chain).of(quantity, *indices) * arb(1, radius)

    return term(notation, name=name)(meaning)


member_a = _of_member(a, "a^{(<0>)}_{<1,2>}", "member_a")
member_p = _of_member(p, "p^{(<0>)}_{<1>}", "member_p")
member_passage = _of_member(passage, "p^{(<0>)}_{<1,2>}(<3>)", "member_passage")
member_entropy = _of_member(q.entropy_production, r"\Delta\Sigma^{(<0>)}", "member_entropy")
# What turns a fact about the true chain into the same fact about the member s
AS_MEMBER = {
    a: sp.Lambda((i, j), member_a(s, i, j)),
    p: sp.Lambda(i, member_p(s, i)),
    passage: sp.Lambda((i, j, n), member_passage(s, i, j, n)),
    q.entropy_production: member_entropy(s),
}


def in_member(expr: sp.Expr) -> sp.Expr:
    for quantity, replacement in AS_MEMBER.items():
        expr = expr.replace(quantity, replacement)
    return expr


def about_member(stated: Fact) -> Fact:
    if isinstance(stated, Whenever):
        conditions = tuple(map(about_member, stated.conditions))
        return Whenever(stated.variables, conditions, about_member(stated.conclusion))
    return Relation(in_member(stated.left), in_member(stated.right), stated.kind)


def for_members(assumption: Assumption) -> Assumption:
    """The same assumption about every member."""
    stated, words = about_member(assumption.fact), f"{assumption.words} (for every member s)"
    if isinstance(stated, Whenever):
        return Assumption(words, stated._replace(variables=(s, *stated.variables)))
    return Assumption(words, Whenever((s,), (), stated))


_OBSERVED = "Every member has the true jump probabilities and visible occupations"
SAME_JUMPS = Assumption(
    _OBSERVED,
    Whenever(
        (s, i, j, n),
        (*within(v, v), ANY_LENGTH),
        relation(member_passage(s, i, j, n), passage(i, j, n)),
    ),
)
SAME_OCCUPATIONS = Assumption(
    _OBSERVED, Whenever((s, j), between(1, j, v), relation(member_p(s, j), p(j)))
)
_TRUE = "The true chain is a member, and has the label 0"
TRUE_MATRIX = Assumption(
    _TRUE, Whenever((i, j), within(K, K), relation(member_a(0, i, j), a(i, j)))
)
TRUE_OCCUPATIONS = Assumption(
    _TRUE, Whenever((j,), between(1, j, K), relation(member_p(0, j), p(j)))
)

# As the greatest lower bound, the fit need not be reached by a member.
_LEAST = "The fit, Eq. (49), is the greatest number that no member's entropy production is below"
c = sp.Symbol("c")


def below_members(value: sp.Expr) -> Whenever:
    return Whenever((s,), (), relation(member_entropy(s), value, ">="))


FIT_IS_BELOW = Assumption(_LEAST, below_members(q.fit))
FIT_IS_GREATEST = Assumption(_LEAST, Whenever((c,), (below_members(c),), relation(q.fit, c, ">=")))
FAMILY = SAME_JUMPS, SAME_OCCUPATIONS, TRUE_MATRIX, TRUE_OCCUPATIONS, FIT_IS_BELOW, FIT_IS_GREATEST


_OF_EACH_MEMBER = tuple(map(for_members, (*CHAIN, ENTROPY_PRODUCTION)))
_ABOVE_FIT = relation(q.entropy_production, q.fit, ">=")
_ABOVE_IRREVERSIBILITY = relation(q.fit, q.irreversibility, ">=")
_ABOVE_COARSE = relation(q.fit, q.coarse_grained, ">=")


def _true_chain_is_a_member(proof: Proof) -> Theorem:
    true = entropy_sum(a, p, K).function
    member = number(in_member(true), {s: 0})

    def same_term(inner: Proof) -> Theorem:
        entries = (inner.instance(TRUE_MATRIX, *ends) for ends in ((i, j), (j, i)))
        occupations = (inner.instance(TRUE_OCCUPATIONS, state) for state in (i, j))
        return inner.rewritten(member, *entries, *occupations)

    return proof.step(
        "The true chain is among those minimised over.",
        _ABOVE_FIT,
        proof.instance(FIT_IS_BELOW, 0),
        proof.instance(ENTROPY_PRODUCTION),
        proof.instance(for_members(ENTROPY_PRODUCTION), 0),
        summed(proof, lambda total: equal(total(member), total(true)), EVERY_PAIR, same_term),
    )


def _same_irreversibility(proof: Proof) -> Theorem:
    """The member s meets the definition of the true chain's S(n)."""
    true, wanted = finished.body.function, about_member(finished.assumption.fact)

    def same_term(inner: Proof) -> Theorem:
        jumps = (inner.instance(SAME_JUMPS, s, *ends, n) for ends in ((i, j), (j, i)))
        occupations = (inner.instance(SAME_OCCUPATIONS, s, state) for state in (i, j))
        return inner.rewritten(in_member(true), *jumps, *occupations)

    def reasons(inner: Proof) -> Iterator[Theorem]:
        yield finished.at(inner, n)
        yield summed(
            inner,
            lambda total: equal(total(in_member(true)), total(true)),
            VISIBLE_PAIRS,
            same_term,
        )

    text = "The irreversibility is made of observables, so any member s has the same terms."
    return proof.general_step(text, wanted, reasons)


def _same_flux(proof: Proof, to: sp.Symbol, source: sp.Symbol) -> Iterator[Theorem]:
    """Reasons why the member s has the true flux between two visible states."""
    yield proof.instance(for_members(ONE_STEP), s, to, source)
    yield proof.instance(ONE_STEP, to, source)
    yield proof.instance(SAME_JUMPS, s, to, source, 1)
    yield proof.instance(SAME_OCCUPATIONS, s, source)


def _same_hidden_flux(proof: Proof, text: str, lumping: Assumption, entering: bool) -> Theorem:
    """The flux between j and H is all that leaves or enters j, less what stays visible."""
    ends, conserved = ((i, j), COLUMN_SUMS) if entering else ((j, i), STEADY)
    flux, wanted = q.fluxes(*ends)[0], about_member(lumping.fact)

    def reasons(inner: Proof) -> Iterator[Theorem]:
        yield from (inner.instance(lumping, j), inner.instance(SAME_OCCUPATIONS, s, j))
        yield from (inner.instance(conserved, j), inner.instance(for_members(conserved), s, j))
        whole, column = sp.Sum(flux, (i, 1, K)), sp.Sum(a(i, j), (i, 1, K))
        yield from (sums.split(inner, whole, v), sums.split(inner, in_member(whole), v))
        if entering:
            yield sums.factor_into(inner, p(j), column)
            yield sums.factor_into(inner, in_member(p(j)), in_member(column))
        yield summed(
            inner,
            lambda total: equal(total(in_member(flux)), total(flux)),
            [(i, 1, v)],
            lambda each: _same_flux(each, *ends),
        )

    return proof.general_step(text, wanted, reasons)


def _same_coarse_chain(proof: Proof) -> Iterator[Theorem]:
    """The member s meets the definitions of the true chain's coarse-grained fluxes."""
    yield proof.general_step(
        "The member also has the same coarse-grained fluxes. Between visible states they are "
        "those of the jumps of one step.",
        about_member(coarse_bound.AMONG_VISIBLE.fact),
        lambda inner: (inner.instance(coarse_bound.AMONG_VISIBLE, i, j), *_same_flux(inner, i, j)),
    )
    text = "The flux from j into H is the rest of what leaves j."
    yield _same_hidden_flux(proof, text, coarse_bound.INTO_HIDDEN, entering=True)
    text = "The flux from H to j is the rest of what enters j."
    yield _same_hidden_flux(proof, text, coarse_bound.OUT_OF_HIDDEN, entering=False)


def _below_fit(proof: Proof, text: str, goal: Relation, lemma: Theorem, *same: Theorem) -> Theorem:
    """Apply a lower bound on ΔΣ to each member. By `same`, its value is that of the true chain."""

    def one_member(inner: Proof) -> Theorem:
        chain = (inner.instance(assumption, s) for assumption in _OF_EACH_MEMBER)
        return inner.use(lemma, AS_MEMBER, *chain, *same)

    bound = proof.general_step(text, below_members(goal.right), one_member)
    least = proof.instance(FIT_IS_GREATEST, goal.right, by=[bound])
    return proof.step("What is below every member is below their least value.", goal, least)


def _hierarchy(proof: Proof) -> Iterator[Theorem]:
    yield _true_chain_is_a_member(proof)
    (lemma,) = IRREVERSIBILITY_BOUND.theorems
    for definition in AUXILIARY:
        lemma = definition.removed_from(lemma)
    text = "Apply the lemma irreversibility-bound to the member."
    yield _below_fit(proof, text, _ABOVE_IRREVERSIBILITY, lemma, _same_irreversibility(proof))
    text = "Apply the lemma coarse-grained-bound to the member."
    yield _below_fit(proof, text, _ABOVE_COARSE, *COARSE_BOUND.theorems, *_same_coarse_chain(proof))


_unordered = samples.fractions(10, [[1, 4, 1, 7], [1, 3, 7, 1], [7, 1, 1, 1], [1, 2, 1, 1]])
_minimum = named("minimum", r"\min_{a_{31}, a_{42}} \Delta\Sigma_{\mathrm{fit}}(a_{31}, a_{42})")


def _figure_claim(number: int, drawn: str, least: str) -> Claim:
    """The claim that a marker of Fig. 10 is a minimum."""
    network = partial(examples.figure_network, number)
    scope = f"network {number} as rebuilt from a seed, by its certified minimum"
    # The value is lowered by half a unit of its last digit, for the error in reading it off.
    value = sp.Rational(drawn) - sp.Rational(5, 10**6)
    return Claim(
        id=f"figure-10-network-{number}",
        near="49",
        title=f"Fig. 10 draws the minimum for network {number}, at {drawn}",
        statements=(relation(q.fit, value, ">="),),
        trials=(samples.in_balls(scope, network),),
        erratum=Erratum(
            "false",
            f"The search stopped above the minimum, which is {least}. "
            "A value found by search is no lower bound. The paper does not print its networks, so "
            "we rebuilt them from a seed of the random generator. The minima of the other 48 "
            "agree with the figure to within 0.000004, and so do the two other markers of this "
            "network. The paper's conclusions are not affected.",
            "hierarchy",
        ),
    )


CLAIMS = (
    COARSE_BOUND,
    IRREVERSIBILITY_BOUND,
    Claim(
        id="fit-minimum",
        equations="49",
        title="The least entropy production in the family",
        statements=(relation(q.fit, _minimum),),
        scope="defines the fit, for a given number of hidden states",
    ),
    _figure_claim(24, "0.22531", "0.15053"),
    _figure_claim(33, "0.06723", "0.06271"),
    Claim(
        id="hierarchy-printed",
        equations="50",
        title="The last inequality of the hierarchy",
        statements=(relation(q.irreversibility, q.coarse_grained, ">="),),
        trials=(samples.in_balls("a 2+2 chain in tenths", _unordered),),
        erratum=Erratum(
            "false",
            "The two model-free bounds come in either order. So more hidden states cannot always "
            "bring the fit down to the irreversibility, which the Discussion leaves open.",
            "hierarchy",
        ),
    ),
    Claim(
        id="hierarchy",
        equations="50",
        title="The hierarchy, corrected",
        statements=(_ABOVE_FIT, _ABOVE_IRREVERSIBILITY, _ABOVE_COARSE),
        assumptions=(
            COLUMN_SUMS,
            STEADY,
            ONE_STEP,
            ENTROPY_PRODUCTION,
            finished.assumption,
            IRREVERSIBILITY,
            *COARSE_GRAINING,
            *_OF_EACH_MEMBER,
            *FAMILY,
        ),
        where=(SOME_VISIBLE, AMONG_ALL),
        trials=(
            samples.in_balls(
                "in ball arithmetic on the example and on the counterexample to Eq. (50)",
                samples.example,
                _unordered,
                digits=FITTED_DIGITS,
            ),
        ),
        proof=_hierarchy,
        scope=f"{ANY_SIZE}, if the fit assumes the true number, and runs over chains in which "
        f"every state is visited and every transition has a reverse, {BY_JUMPS}",
        uses=(COARSE_BOUND, IRREVERSIBILITY_BOUND),
    ),
)
