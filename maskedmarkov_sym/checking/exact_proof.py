"""An exact proof of a user's claim, for all values of a model's parameters."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import sympy as sp

from ..arithmetic.signs import NOT_NEGATIVE, POSITIVE, powers_of_zero
from ..errors import MAX_EXPONENT, InputError
from ..model.chain import MaskedChain
from ..quantities import symbols as q
from ..quantities.entries import ENTROPY
from ..quantities.evaluators.evaluator import (
    Operator,
    Outcome,
    Parameters,
    Unsupported,
    with_values,
)
from ..quantities.evaluators.exact_evaluator import ExactEvaluator
from ..quantities.evaluators.exact_values import exact_evaluator, is_finite, with_entries
from ..quantities.evaluators.logarithms import LogSum
from ..quantities.operators.counts import Cumulant
from ..quantities.operators.sums import Area, Series
from ..quantities.operators.times import Density, Propagator, Splitting
from ..quantities.statements import Named, Relation, excess
from ..quantities.symbols import STEPS, TIME
from ..quantities.table import WITHOUT_INDICES
from .claim import UserClaim
from .domain import Domain
from .inequalities.prove import by_theorems, by_writing_out
from .inequalities.rational import SIGNS, Methods
from .recurrences import recurrence
from .subdivision import prove_by_bisection

_ALGEBRA = "exact algebra"
_MOST_CASES = 40
_LATEST_CASE = 1100
_MOST_WEIGHTED_STATES = 4  # `_as_weights` adds a symbol for every entry, so it is kept small


def find_proof(claim: UserClaim, domain: Domain, cases: list[Parameters]) -> Methods | None:
    """The methods by which each link holds in all of the claim's range, if a proof is found.

    One of the `cases` holds wherever the conditions do.
    """

    def proof(statement: Relation) -> Methods | None:
        if max(map(_degree, statement.sides)) > MAX_EXPONENT:
            return None
        # The algebra of an entropy is long on a large chain, and a theorem needs none.
        from_theorems = cache(partial(by_theorems, statement, claim, domain))
        if statement.has(Named) and (found := from_theorems()):
            return found
        if found := _by_algebra(statement, claim, domain):
            return found
        parts = (_by_algebra(statement, claim, replace(domain, solved=x)) for x in cases)
        if all(cases) and (found := _joined(parts, "solving the conditions")):
            return found
        for method in from_theorems, partial(by_writing_out, statement, claim, domain):
            if (found := method()) is not None:
                return found
        return prove_by_bisection(statement, claim, domain.chain)

    return _joined(proof(link.relation) for link in claim.links)


def _joined(proofs: Iterable[Methods | None], *first: str) -> Methods | None:
    """The methods of all of them. It stops at the first that is missing."""
    methods = [*first]
    for found in proofs:
        if found is None:
            return None
        methods += found
    return list(dict.fromkeys(methods)) or [_ALGEBRA]


def _by_algebra(statement: Relation, claim: UserClaim, domain: Domain) -> Methods | None:
    left, right = (_with_entries_in_roots(x, domain.chain) for x in statement.sides)
    statement = Relation(left, right, statement.kind)
    proofs: list[tuple[Callable[[], bool], str]] = [
        (partial(_by_ranges, statement, claim.first, domain), "the ranges of the quantities")
    ]
    if statement.has(TIME):
        proofs.append(
            (partial(_for_all_times, statement, domain), "a linear differential equation")
        )
    elif statement.has(STEPS):
        words = "finitely many n, which decide all"
        proofs.append((partial(_for_all_steps, statement, claim, domain), words))
    elif statement.kind == "==" or not (statement.has(Cumulant) and statement.has(Named)):
        # An uncertainty relation is left out: its algebra is long, and shows no sign.
        words = _ALGEBRA if statement.kind == "==" else SIGNS
        proofs.append((partial(_in_each_case, [statement], domain), words))
        conditions = (x.relation for x in claim.conditions if not x.relation.has(STEPS, TIME))
        words = "a multiple of a condition"
        proofs += [(partial(_from_condition, statement, x, domain), words) for x in conditions]
    for proof, words in proofs:
        with suppress(InputError, Unsupported, ZeroDivisionError):
            if proof():
                return [words]
    return None


def _degree(expr: sp.Basic) -> int:
    """The largest product of nested whole exponents, which SymPy would multiply out."""
    own = abs(int(expr.exp)) if expr.is_Pow and expr.exp.is_Integer else 1
    return own * max(map(_degree, expr.args), default=1)


def _with_entries_in_roots(expr: sp.Expr, chain: MaskedChain) -> sp.Expr:
    """The field can hold the root of an expression in the parameters, but not of a quantity."""
    roots = [x for x in expr.atoms(sp.Pow) if x.exp.is_Rational and not x.exp.is_Integer]
    found = expr.xreplace({root: with_entries(root, chain) for root in roots})
    return found if is_finite(found) else expr


def _evaluator(
    domain: Domain, sides: list[sp.Expr], weights: Parameters | None = None
) -> ExactEvaluator:
    known = [with_values(x, domain.solved) for x in (*sides, *domain.chain.network.entries)]
    if not all(map(is_finite, known)):
        raise ZeroDivisionError
    # A parameter is 0 at one point only, to which an identity carries over by continuity.
    if not all(x.base.is_symbol for x in powers_of_zero(sp.Tuple(*known), domain.positive)):
        raise Unsupported
    chain = domain.chain.subs(domain.solved) if domain.solved else None
    evaluator = exact_evaluator(domain.chain, sides, weights or domain.solved, chain)
    evaluator.positive = domain.positive
    return evaluator


def _as_weights(domain: Domain) -> Parameters | None:
    """Each column as weights over their sum, so that the diagonal is not negative either."""
    if not 0 < len(domain.columns) <= _MOST_WEIGHTED_STATES or domain.solved:
        return None
    weights = {x: _positive() for column in domain.columns for x in column}
    weights |= {column[-1]: sp.Dummy(nonnegative=True) for column in domain.columns}
    return {
        x: weights[x] / sum(weights[y] for y in column) for column in domain.columns for x in column
    }


def _in_each_case(cases: list[Relation], domain: Domain) -> bool:
    sides = [side for case in cases for side in case.sides]
    weights = _as_weights(domain) if any(case.kind != "==" for case in cases) else None
    for values in [None, weights] if weights else [None]:
        with suppress(InputError):
            evaluator = _evaluator(domain, sides, values)
            if all(evaluator.compare(case, {}) is Outcome.HOLDS for case in cases):
                return True
    return False


def _for_all_steps(statement: Relation, claim: UserClaim, domain: Domain) -> bool:
    # From `settled` on, each Piecewise stays in one piece.
    tests = [x for x in statement.difference.atoms(sp.Rel) if x.lhs == STEPS]
    settled, last = max([claim.first, *(int(x.rhs) + 1 for x in tests)]), claim.last
    later = statement.at({x: x.xreplace({STEPS: sp.Integer(settled)}) for x in tests})
    if statement.kind == "==":
        numerator, _ = later.difference.as_numer_denom()
        if found := recurrence(numerator, STEPS, settled, domain):
            later, deciding = Relation(numerator, sp.S.Zero), found.start + found.order - 1
            last = deciding if last is None else min(last, deciding)
    if last is None or last - claim.first >= _MOST_CASES or last > _LATEST_CASE:
        return False
    cases = []
    for k in range(claim.first, last + 1):
        *sides, kind = statement if k < settled else later
        left, right = (with_values(x, {STEPS: sp.Integer(k)}) for x in sides)
        cases.append(Relation(left, right, kind))
    return _in_each_case(cases, domain)


def _for_all_times(statement: Relation, domain: Domain) -> bool:
    """Enough derivatives of the difference vanish at t = 0."""
    numerator, _ = statement.difference.as_numer_denom()
    found = recurrence(numerator, TIME, 0, domain)
    if statement.kind != "==" or found is None or found.start > 0 or found.order > _MOST_CASES:
        return False

    def taylor(power: sp.Expr) -> sp.Expr:
        at_zero = {TIME: sp.S.Zero}
        rate = power.exp.diff(TIME) * sp.log(power.base)
        terms = ((rate * TIME) ** k / sp.factorial(k) for k in range(found.order))
        return power.xreplace(at_zero) * sp.Add(*terms)

    numerator = numerator.rewrite([sp.sinh, sp.cosh], sp.exp)
    growing = (x for x in numerator.atoms(sp.exp, sp.Pow) if x.exp.has(TIME))
    numerator = numerator.xreplace({x: taylor(x) for x in growing}).xreplace({TIME: q.t})
    evaluator = _evaluator(domain, [numerator])
    evaluator.order = found.order
    return evaluator.compare(Relation(numerator, sp.S.Zero), {}) is Outcome.HOLDS


def _from_condition(statement: Relation, condition: Relation, domain: Domain) -> bool:
    """The claim's difference is the condition's, times a factor that is finite and has a sign."""
    if condition.kind == "!=" or (statement.kind == "==" and condition.kind != "=="):
        return False
    if statement.is_strict and not condition.is_strict:
        return False
    gaps = [excess(statement), excess(condition)]
    evaluator = _evaluator(domain, gaps, _as_weights(domain))
    field, (claimed, assumed) = evaluator.field, (evaluator.value(x, {}) for x in gaps)
    if isinstance(claimed, LogSum) or isinstance(assumed, LogSum):
        return False
    factor = claimed * evaluator.power(assumed, -1)
    if 0 in evaluator.signs(field.parts(factor)[1], *gaps):
        return False
    allowed = POSITIVE if statement.is_strict else NOT_NEGATIVE
    return condition.kind == "==" or evaluator.signs(factor, *gaps) <= allowed


def _by_ranges(statement: Relation, first: int, domain: Domain) -> bool:
    """An inequality that holds for any values that its quantities could have, each on its own.

    They are replaced by symbols inside their ranges. The ends follow by continuity.
    """
    if statement.kind == "==" or statement.is_strict:
        return False
    ranges = _Ranges(domain, first)
    gap = ranges.of(excess(statement))
    if gap.is_extended_nonnegative:
        return True
    evaluator = _evaluator(domain, [gap])
    return evaluator.compare(Relation(gap, sp.S.Zero, ">="), {}) is Outcome.HOLDS


class _Ranges:
    """Puts an expression in new symbols in place of each quantity, which takes all its values."""

    def __init__(self, domain: Domain, first: int) -> None:
        self._continuous = domain.chain.continuous
        self._known = {STEPS: first + _positive(), TIME: _positive()}

    def of(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self._known:
            self._known[expr] = self._replaced(expr)
        return self._known[expr]

    def _replaced(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, q.p | q.pi | q.coarse_p | Propagator | Splitting):
            return _share()
        if isinstance(expr, q.a | q.coarse_a) and self._continuous:
            return -_positive() if expr.args[0] == expr.args[1] else _positive()
        if isinstance(
            expr, q.a | q.coarse_a | q.channel_a | q.jump | q.density | q.class_jump | Density
        ):
            return _positive() if self._continuous else _share()
        if _is_entropy(expr) or (isinstance(expr, Operator) and expr.is_never_negative):
            return _positive()
        if isinstance(expr, Series | Area):
            body, index, first, last = expr.args
            self._known[index] = self.of(first) + _positive()
            forwards = isinstance(expr, Series) or last is sp.oo or first == 0
            if forwards and self.of(body).is_nonnegative:
                return _positive()
        # A function may jump at the end of a range, or make SymPy rely on its being open.
        if isinstance(expr, Operator | Named) or not (expr.is_Add or expr.is_Mul or expr.is_Atom):
            return self._function(expr)
        return expr.func(*map(self.of, expr.args)) if expr.args else expr

    def _function(self, expr: sp.Expr) -> sp.Expr:
        base, exponent = expr.as_base_exp()
        if expr.is_Pow and exponent.is_Integer:
            return self.of(base) ** exponent
        if isinstance(expr, sp.Abs | sp.exp | sp.cosh) or exponent is sp.S.Half:
            return _positive()
        if expr.is_Pow and self.of(base).is_nonnegative:
            return _positive()
        return _positive() - _positive()


def _is_entropy(expr: sp.Expr) -> bool:
    entry = WITHOUT_INDICES.get(expr.name) if isinstance(expr, Named) else None
    return entry is not None and entry.unit == ENTROPY


def _positive() -> sp.Dummy:
    return sp.Dummy(positive=True)


def _share() -> sp.Expr:
    return 1 / (1 + _positive())
