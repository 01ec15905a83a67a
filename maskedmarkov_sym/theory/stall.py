"""The parameter values at which a visible current vanishes."""

import math
from typing import Any

import sympy as sp
from flint import acb_poly

from ..arithmetic import balls, linear
from ..arithmetic.field import Exact, Field
from ..errors import InputError, listing, shorten
from ..model import graph
from ..model.chain import MaskedChain, transitions
from ..model.validation import require_known
from .exact_chain import Algebra

_ROUNDED_DIGITS = 30


def stall_parameter(chain: MaskedChain, name: Any = None) -> sp.Symbol:
    """The parameter to solve for: the one named, or the model's only one."""
    known = {s.name: s for s in chain.parameters}
    if name is None and len(known) == 1:
        return chain.parameters[0]
    if not known:
        raise InputError("the model has no free parameter to solve for; leave one unset")
    if name is None or str(name) not in known:
        raise InputError(f"name the parameter to solve for with --for: one of {listing(known)}")
    return known[str(name)]


def stall_edge(chain: MaskedChain, edge: Any = None) -> tuple[int, int]:
    """The edge named, or the first one between visible states."""
    v = len(chain.visible)
    if edge is not None:
        (ends,) = transitions([edge])
        require_known(ends, chain.states, "edge")
        return chain.states.index(ends[1]), chain.states.index(ends[0])
    if pairs := graph.pairs(chain.edges[:v, :v]):
        return pairs[0]
    raise InputError("no transition joins two visible states; name one, as in --edge '1 -> 3'")


def stall(chain: MaskedChain, parameter: Any = None, edge: Any = None) -> tuple[sp.Expr, ...]:
    """The values of `parameter` at which no net current flows over `edge`, such as "1 -> 2".

    Values that make the chain invalid are left out. A root of degree three or more, with
    irrational coefficients, has no exact form and comes as a `Float` with 30 correct digits.
    """
    symbol, algebra = stall_parameter(chain, parameter), Algebra(chain)
    field, current = algebra.field, algebra.current(*stall_edge(chain, edge))
    current = current / algebra.weights.sum()  # a shared factor has no valid zero
    if field.is_zero(current):
        raise InputError(f"this current is 0 for every value of {symbol}; choose another edge")
    found = []
    for factor, _ in field.factors(current):
        used = [
            k
            for k, generator in enumerate(field.generators)
            if generator.has(symbol) and len(field.coefficients(factor, k)) > 1
        ]
        if len(used) > 1:
            mixed = listing(field.generators[k] for k in used)
            raise InputError(
                f"the current mixes {mixed}, so its zero has no closed form; give the other "
                f"parameters values, or locate it with `sweep --over {symbol}=…`"
            )
        for k in used:
            found += _solutions(field, field.coefficients(factor, k), field.generators[k], symbol)
    valid = [value for value in dict.fromkeys(found) if _is_valid(chain, symbol, value)]
    return tuple(sorted(valid, key=float) if all(x.is_number for x in valid) else valid)


def _solutions(field: Field, polynomial: list[Exact], generator: sp.Expr, symbol: sp.Symbol) -> Any:
    # 11x² − 26 is linear in x² = exp(dmu), which is how ln(26/11) comes out in that form.
    step = math.gcd(*(k for k, c in enumerate(polynomial) if c != 0))
    unknown = sp.Dummy(positive=True) if generator != symbol else sp.Dummy()
    if isinstance(generator, sp.exp) and not (slope := generator.exp / symbol).has(symbol):
        inverses = [sp.log(unknown) / (slope * step)]
    else:
        try:
            inverses = sp.solve(generator**step - unknown, symbol)
        except NotImplementedError:
            raise InputError(
                f"cannot solve {shorten(generator)} for {symbol}; use `sweep`"
            ) from None
    roots, rounded = _roots(field, linear.trimmed(field, polynomial[::step]))
    values = [
        inverse.xreplace({unknown: root})
        for root in roots
        for inverse in inverses
        if not (unknown.is_positive and root.is_positive is False)
    ]
    return [value.evalf(_ROUNDED_DIGITS) for value in values] if rounded else values


def _roots(field: Field, polynomial: list[Exact]) -> tuple[list[sp.Expr], bool]:
    """The roots that may be real, and whether they are rounded."""
    if len(polynomial) <= 3:
        roots = linear.small_roots(polynomial) if len(polynomial) > 1 else []
        return [x for x in map(field.expr, roots) if not _is_complex(x)], False
    coefficients = [field.expr(c) for c in polynomial]
    if all(c.is_Rational for c in coefficients):
        return list(sp.Poly(coefficients[::-1], sp.Symbol("x")).real_roots()), False
    if others := sorted({s.name for c in coefficients for s in c.free_symbols}):
        raise InputError(
            f"the current has degree {len(polynomial) - 1} in this parameter, so its zero has no "
            f"closed form in {listing(others)}; give those a value with --set"
        )
    with balls.precision(4096):
        found = acb_poly([balls.ball(c) for c in coefficients]).roots(tol=2.0**-900, maxprec=16384)
        return [field.expr(balls.rational(z.real)) for z in found if z.imag.contains(0)], True


def _is_complex(root: sp.Expr) -> bool:
    """Whether it is real for no values of the other parameters, except perhaps 0."""
    real = {s: sp.Dummy(real=True, nonzero=True) for s in root.free_symbols}
    return root.xreplace(real).is_real is False


def _is_valid(chain: MaskedChain, symbol: sp.Symbol, value: sp.Expr) -> bool:
    if value.is_number:
        if not value.evalf(60).is_real:
            return False
        value = value.evalf(60) if value.has(sp.CRootOf) else value
    try:
        chain.subs({symbol: value})
    except InputError:
        return False
    return True
