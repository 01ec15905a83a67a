"""An exact evaluator whose field holds everything that a user's expressions need."""

from collections.abc import Iterable, Iterator

import sympy as sp

from ...model.chain import MaskedChain
from .. import symbols as q
from ..operators.derivatives import Slope, derivative
from ..operators.limits import Limit
from ..operators.sums import Area, Series
from .evaluator import Operator, Parameters, with_values
from .exact_evaluator import ExactEvaluator, is_plain


def exact_evaluator(
    model: MaskedChain,
    expressions: Iterable[sp.Expr],
    parameters: Parameters | None = None,
    chain: MaskedChain | None = None,
) -> ExactEvaluator:
    """For the model with these values of its parameters. `chain` is that, if it has been built."""
    whole, parameters = sp.Tuple(*expressions), parameters or {}
    bound = {x.args[1] for x in whole.atoms(Series, Area, Limit)}
    parts = set(_plain_parts(whole, bound))
    for slope in whole.atoms(Slope):
        parts |= {derivative(x, slope.args[1]) for x in (*parts, *model.network.entries)}
    parts |= {x.exp for entry in model.network.entries for x in entry.atoms(sp.exp)}
    extra = [with_values(x, parameters) for x in parts]
    matrix = model.matrix.xreplace(parameters) if parameters and chain is None else None
    evaluator = ExactEvaluator(chain or model, matrix, filter(is_finite, extra))
    evaluator.model, evaluator.parameters = model, parameters
    return evaluator


def with_entries(expr: sp.Expr, chain: MaskedChain) -> sp.Expr:
    """With each a_ij written in the chain's parameters."""
    entries = {x: sp.Dummy() for x in expr.atoms(q.a)}
    values = {dummy: chain.matrix[x.args[0] - 1, x.args[1] - 1] for x, dummy in entries.items()}
    return with_values(expr.xreplace(entries), values)


def is_finite(expr: sp.Basic) -> bool:
    """Whether SymPy met no division by zero, and no root or logarithm of a negative number."""
    return not expr.has(sp.nan, sp.zoo, sp.I)


def _plain_parts(expr: sp.Basic, bound: set[sp.Symbol]) -> Iterator[sp.Expr]:
    if isinstance(expr, sp.Expr) and is_plain(expr):
        # Of rⁿ under a sum, the field needs r.
        for k in (sp.S.Zero, sp.S.One):
            yield expr.xreplace(dict.fromkeys(bound, k))
        return
    for argument in expr.args:
        if not (isinstance(expr, Operator) and argument is sp.oo):
            yield from _plain_parts(argument, bound)
