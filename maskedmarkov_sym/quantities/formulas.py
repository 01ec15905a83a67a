"""The closed form of any expression, in the model's parameters and in its own symbols."""

from collections.abc import Callable

import sympy as sp

from ..arithmetic import evaluable
from ..errors import InputError, shorten
from ..model.chain import MaskedChain
from ..printing.named_parts import NamedParts
from ..printing.steps import Steps
from ..theory.abbreviations import Abbreviations
from . import symbols as q
from .evaluators.evaluator import Parameters, with_values
from .evaluators.exact_values import is_finite
from .evaluators.step_evaluator import StepEvaluator
from .formula_writer import FormulaWriter
from .language.expressions import Expression
from .operators.sums import Area, Series, geometric_terms
from .operators.times import Laplace
from .remarks import remarks_on
from .values import require_lengths, require_value


def closed_form(expression: Expression, names: Abbreviations) -> sp.Expr:
    """Exact algebra takes each largest part that is a rational function, so that it cancels."""

    def write(expr: sp.Expr, late: Parameters) -> sp.Expr:
        found = FormulaWriter(expression, expr, names).result()
        # `with_values` refuses what is not finite and real, even as the end of a sum or as a mode.
        if not late or found.has(sp.oo, sp.RootSum, evaluable.re):
            return found.xreplace(late)
        return with_values(found, late)

    return _formula(expression, names, write)


def stepped_form(expression: Expression, names: NamedParts) -> sp.Expr:
    """The same in named steps, which go into `names`. Raises `Unsupported` if there are none."""

    def write(expr: sp.Expr, late: Parameters) -> sp.Expr:
        return in_steps(expression.chain, names, [expr], late)[0]

    return _formula(expression, names, write)


def in_steps(
    chain: MaskedChain, names: NamedParts, wanted: list[sp.Expr], late: Parameters | None = None
) -> list[sp.Expr]:
    """Expressions in the symbols of `symbols.py`, with the steps that they share."""
    steps = Steps(names, len(chain.states))
    evaluator = StepEvaluator(chain, steps, late)
    at = {x: shown_variable(x, names) for x in (q.STEPS, q.TIME)}
    return steps.finished([sp.S(evaluator.value(x, at)) for x in wanted])


def _formula(
    expression: Expression, names: Abbreviations, write: Callable[[sp.Expr, Parameters], sp.Expr]
) -> sp.Expr:
    """A parameter in which a derivative is taken gets its value late, after that is done."""
    require_lengths(expression, expression.values)
    names.reserve(expression.own_symbols)
    late = {x: v for x, v in expression.values.items() if x.name in expression.varied}
    expr = with_values(
        expression.expr, {x: v for x, v in expression.values.items() if x not in late}
    )
    try:
        found = write(expr, late)
    except ZeroDivisionError:
        found = sp.nan
    if not is_finite(found) and not _is_real_part(found):
        raise InputError(
            f"{shorten(expression.text)} is undefined; look for a division by zero, or a sum that "
            "diverges"
        )
    is_one_point = {*expression.variables, *expression.chain.parameters} <= {*expression.values}
    if is_one_point and (expression.needs or may_diverge(expr) or expr.has(Laplace)):
        require_value(expression)
    names.notes += remarks_on(expr, expression.chain)
    return found.xreplace({x: shown_variable(x, names) for x in (q.STEPS, q.TIME) if expr.has(x)})


def _is_real_part(formula: sp.Expr) -> bool:
    """A sum of modes is written as its real part, since complex ones come in pairs."""
    return is_finite(formula.replace(evaluable.re, lambda x: x.xreplace({sp.I: sp.Dummy()})))


def may_diverge(expr: sp.Expr) -> bool:
    """Jump probabilities decay geometrically, which outweighs any power of n, but not every rⁿ."""
    terms = (geometric_terms(*x.args[:2]) or [] for x in expr.atoms(Series, Area) if x.has(sp.oo))
    return any(term.growth != 1 or not term.dies_out for part in terms for term in part)


def shown_variable(variable: sp.Symbol, names: Abbreviations) -> sp.Symbol:
    """The user's n or t as a plain symbol."""
    return names.symbol(variable.name) if variable in (q.STEPS, q.TIME) else variable
