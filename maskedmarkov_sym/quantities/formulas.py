"""The closed form of any expression, in the model's parameters and in its own symbols."""

from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from ..arithmetic import evaluable
from ..arithmetic.short_forms import short_form, short_log
from ..errors import InputError, shorten
from ..model.chain import MaskedChain
from ..model.inquiries import positive_parameters
from ..theory.abbreviations import Abbreviations
from ..theory.class_jumps import class_passages
from ..theory.jump_probabilities import excursion_forms
from ..theory.passages import hidden_passage
from . import symbols as q
from .evaluators.evaluator import Operator, Unsupported, with_values
from .evaluators.exact_values import exact_evaluator, is_finite
from .evaluators.logarithms import LogSum
from .language.expressions import Expression
from .operators.derivatives import Slope
from .operators.limits import Limit
from .operators.monomials import JUMPS, least_index
from .operators.sums import Area, Series, geometric_terms
from .statements import Named, Term
from .table import WITHOUT_INDICES
from .values import enclosure, point_of


def closed_form(expression: Expression, names: Abbreviations) -> sp.Expr:
    """Exact algebra takes each largest part that is a rational function, so that it cancels."""
    expr = expression.expr
    names.reserve(expression.own_symbols)
    early = {x: v for x, v in expression.values.items() if not _is_varied(expr, x)}
    try:
        expr = with_values(expr, early)
        found = _Writer(expression, expr, names).result()
    except ZeroDivisionError:
        found = sp.nan
    found = with_values(found, {x: v for x, v in expression.values.items() if x not in early})
    if not is_finite(found):
        raise InputError(f"{shorten(expression.text)} is undefined; look for a division by zero")
    is_one_point = {*expression.variables, *expression.chain.parameters} <= {*expression.values}
    if is_one_point and found.is_number and may_diverge(expr):
        enclosure(expression, point_of(expression), 1)  # It refuses a series that diverges.
    return found.xreplace({x: shown_variable(x, names) for x in (q.STEPS, q.TIME)})


def may_diverge(expr: sp.Expr) -> bool:
    """Jump probabilities decay geometrically, which outweighs any power of n, but not every rⁿ."""
    terms = (geometric_terms(*x.args[:2]) or [] for x in expr.atoms(Series, Area) if x.has(sp.oo))
    return any(term.growth != 1 or not term.factors for part in terms for term in part)


def shown_variable(variable: sp.Symbol, names: Abbreviations) -> sp.Symbol:
    """The user's n or t as a plain symbol."""
    return names.symbol(variable.name) if variable in (q.STEPS, q.TIME) else variable


def _own_form(symbol: Named) -> Callable[[MaskedChain, Abbreviations], sp.Expr] | None:
    entry = WITHOUT_INDICES.get(symbol.name)
    return entry.closed_form if entry else None


def _is_varied(expr: sp.Expr, symbol: sp.Symbol) -> bool:
    return any(x.args[1] == symbol for x in expr.atoms(Slope))


class _Writer:
    """`_open` holds n, t and the indices of the sums around the part that is being written."""

    def __init__(self, expression: Expression, expr: sp.Expr, names: Abbreviations) -> None:
        self._chain, self._expr, self._names = expression.chain, expr, names
        self._exact = exact_evaluator(self._chain, [expr])
        self._open: dict[sp.Symbol, sp.Expr | None] = {q.STEPS: None, q.TIME: None}  # their starts
        self._has_named = False

    def result(self) -> sp.Expr:
        return self._written(self._expr)

    def _names_once(self) -> Abbreviations:
        """Only the first part gets names. Those could clash, hide a variable from a sum, or keep
        the factors of a product from cancelling.
        """
        products = (x.args for x in self._expr.atoms(sp.Mul))
        may_cancel = any(sum(x.has(Term, Named) for x in factors) > 1 for factors in products)
        is_plain = not (self._has_named or may_cancel or self._expr.has(Operator))
        self._has_named = True
        return self._names if is_plain else Abbreviations(self._chain)

    def _written(self, expr: sp.Basic) -> sp.Expr:
        if not expr.has(Term, Named):
            return expr
        if (found := self._rational(expr)) is not None:
            return found
        if isinstance(expr, Named):
            if (form := _own_form(expr)) is None:
                raise InputError(f"no closed form is known for {expr.name}; use `value`")
            return form(self._chain, self._names_once())
        if isinstance(expr, JUMPS):
            return self._jump(expr)
        if isinstance(expr, Slope):
            return self._written(expr.args[0]).diff(expr.args[1])
        if isinstance(expr, Series | Area | Limit):
            return self._over_index(expr)
        if isinstance(expr, Term):
            raise InputError(f"no closed form was found for {type(expr).__name__}; use `value`")
        parts = list(map(self._written, expr.args))
        if isinstance(expr, sp.log):
            return short_log(parts[0], positive_parameters(self._chain))
        return expr.func(*parts)

    def _rational(self, expr: sp.Basic) -> sp.Expr | None:
        lengths = (x.args[-1] for x in expr.atoms(*JUMPS))
        ends = (end for x in expr.atoms(Series, Area) for end in x.args[2:])
        if not isinstance(expr, sp.Expr) or expr.has(sp.log, sp.Piecewise):
            return None
        if sp.Tuple(*lengths, *ends).has(*self._open) or any(map(_own_form, expr.atoms(Named))):
            return None
        with suppress(Unsupported):
            if not isinstance(found := self._exact.value(expr, {}), LogSum):
                return short_form(self._exact.field, found)
        return None

    def _jump(self, jump: sp.Expr) -> sp.Expr:
        *ends, length = jump.args
        chain, names = self._chain, self._names_once()
        place = int(ends[0]) - 1, int(ends[-1]) - 1
        if isinstance(jump, q.class_jump):
            passage = class_passages(chain, names).get(int(ends[1]) - 1)
        else:
            passage = hidden_passage(chain) if chain.hidden else None
        later = excursion_forms(passage, names, length)[place] if passage else sp.S.Zero
        shortest = length.xreplace({x: k for x, k in self._open.items() if k is not None})
        falls = any(length.diff(x).is_negative for x in self._open)
        if not isinstance(jump, q.jump) or ((shortest - 1).is_extended_positive and not falls):
            return later
        return sp.Piecewise((chain.matrix[place], sp.Eq(length, 1)), (later, True))

    def _over_index(self, total: Series | Area | Limit) -> sp.Expr:
        """A sum, an integral or a limit that exact algebra could not work out."""
        body, index, *ends = total.args
        head, least = [], least_index(body, index)
        if isinstance(total, Series) and ends[1] is sp.oo and ends[0] == least:
            # A jump of one step has a formula of its own, which would break a smooth series.
            head, ends[0] = [self._written(with_values(body, {index: ends[0]}))], ends[0] + 1
        self._open[index] = ends[0] if ends else sp.oo
        shown = self._names.symbol(index.name)
        shown = sp.Dummy(index.name) if self._is_taken(shown, body) else shown
        term = self._written(body).xreplace({index: shown})
        del self._open[index]
        if isinstance(total, Limit):
            return sp.Limit(term, shown, sp.oo)
        kind = evaluable.Sum if isinstance(total, Series) else evaluable.Integral
        return sp.Add(*head, kind(term, (shown, *ends)))

    def _is_taken(self, symbol: sp.Symbol, body: sp.Expr) -> bool:
        names = [x.name for x in self._open if self._expr.has(x)]
        return names.count(symbol.name) > 1 or body.has(symbol)
