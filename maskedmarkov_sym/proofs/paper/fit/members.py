"""The family of Eq. (49): all chains of the same size that have the same observables."""

from functools import cache

import sympy as sp
from flint import arb

from ....kernel.language import Fact, Whenever
from ....lower_bounds.fit.minimum import fit_minimum
from ....model.chain import MaskedChain
from ....quantities import symbols as q
from ....quantities.evaluators.ball_evaluator import BallEvaluator
from ....quantities.evaluators.evaluator import Evaluator, Numeric
from ....quantities.statements import Assumption, Relation, Term, between, relation, term
from ....quantities.symbols import K, a, i, j, n, p, v
from ..irreversibility.passages import ANY_LENGTH, passage
from ..setting import within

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
        return _fitted(evaluator.chain).of(quantity, *indices) * arb(
            1, 10.0 ** (-FITTED_DIGITS - 5)
        )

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
