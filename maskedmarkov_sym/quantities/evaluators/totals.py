"""Endless sums and integrals of jumps, written in a few totals that exact algebra can hold."""

import sympy as sp

from .. import symbols as q
from ..statements import Term
from .evaluator import Unsupported


def split_series(expr: sp.Expr) -> sp.Expr:
    """Write each sum over all n, or integral over all t, in the totals T, N and L.

    Every such series converges absolutely, so it may be split term by term.
    """
    return expr.replace(lambda x: isinstance(x, sp.Sum | sp.Integral) and x.has(sp.oo), _split)


def _split(series: sp.Expr) -> sp.Expr:
    body, (index, first, _), *outer = series.args
    if outer:
        *others, (state, low, high) = series.limits
        bodies = (body.xreplace({state: sp.S(x)}) for x in range(low, high + 1))
        return sp.Add(*(split_series(series.func(x, *others)) for x in bodies))
    kind, start = (q.jump, 2) if isinstance(series, sp.Sum) else (q.density, 0)
    result = sp.S.Zero
    if kind is q.jump and first == 1:
        # The totals start at n = 2, so the direct jumps are written out.
        direct = body.xreplace({index: first})
        result = direct.replace(q.jump, lambda i, j, n: q.a(i, j) if n == 1 else q.jump(i, j, n))
    elif first != start:
        raise Unsupported
    for part in sp.Add.make_args(sp.expand(sp.expand_log(body, force=True))):
        constant, varying = part.as_independent(index, as_Add=False)
        if part != 0:
            result += constant * _total(varying, kind, index)
    return result


def _total(monomial: sp.Expr, kind: type[Term], index: sp.Symbol) -> sp.Expr:
    """The series of p, of n·p or of p·ln p′, where p and p′ are jumps or densities."""
    jumps = [x for x in monomial.atoms(kind) if x.args[2] == index]
    for x in jumps:
        if monomial == x:
            return q.total(*x.args[:2])
        if monomial == index * x and kind is q.jump:
            return q.duration(*x.args[:2])
        for y in jumps:
            if monomial == x * sp.log(y):
                return q.log_total(*x.args[:2], *y.args[:2])
    raise Unsupported
