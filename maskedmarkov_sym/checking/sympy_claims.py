"""Write a SymPy relation as the text of a claim, so that both are read by one parser."""

from collections.abc import Collection

import sympy as sp

from ..arithmetic.long_integers import PlainPrinter
from ..errors import InputError, shorten
from ..model.expressions import exact


def claim_text(claim: object, parameters: Collection[str]) -> str:
    """Text as it is. `Implies(A, Implies(B, C))` is "C if A and B", and `And` joins relations."""
    if isinstance(claim, str):
        return claim
    conditions = []
    while isinstance(claim, sp.Implies):
        condition, claim = claim.args
        conditions.append(_relations(condition, parameters))
    return " if ".join(filter(None, [_relations(claim, parameters), " and ".join(conditions)]))


def _relations(claim: object, parameters: Collection[str]) -> str:
    if isinstance(claim, sp.Implies):
        raise InputError(
            f"{shorten(claim)} stands in a condition or beside another claim, but Implies may "
            "only be the whole claim or the conclusion of another; check its cases one by one"
        )
    if isinstance(claim, sp.And):
        return " and ".join(_relations(x, parameters) for x in claim.args)
    if isinstance(claim, sp.Rel):
        write = _ClaimPrinter().doprint
        if clash := {write(x) for x in claim.atoms() if x.is_number} & {*parameters}:
            raise InputError(
                f"the claim holds the number {min(clash)}, and the model a parameter of that "
                "name; rename the parameter"
            )
        return f"{write(claim.lhs)} {claim.rel_op} {write(claim.rhs)}"
    if isinstance(claim, bool) or claim is sp.true or claim is sp.false:
        raise InputError(
            f"the claim is just {claim}, so Python or SymPy has decided it already; write an "
            "equation as sympy.Eq(left, right, evaluate=False) and not with ==, or give text"
        )
    raise InputError(
        f"{shorten(repr(claim))} is not a claim; give text, a SymPy relation, or And or Implies "
        "of relations"
    )


class _ClaimPrinter(PlainPrinter):
    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"  # E may be a parameter

    def _print_Float(self, expr: sp.Float) -> str:
        return f"({exact(expr)})"

    def _print_Limit(self, expr: sp.Limit) -> str:
        return f"limit({', '.join(map(self._print, expr.args[:3]))})"

    def _print_Sum(self, expr: sp.Sum | sp.Integral) -> str:
        text = self._print(expr.function)
        for limits in expr.limits:
            text = f"{type(expr).__name__}({text}, {', '.join(map(self._print, limits))})"
        return str(text)

    def _print_Integral(self, expr: sp.Integral) -> str:
        if any(len(limits) != 3 for limits in expr.limits):
            raise InputError("an integral needs both its ends, as in (t, 0, oo)")
        return self._print_Sum(expr)
