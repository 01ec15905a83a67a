"""Write a SymPy relation as the text of a claim, so that both are read by one parser."""

import sympy as sp

from ...arithmetic.long_integers import PlainPrinter
from ...errors import InputError, shorten
from ...model.expressions import exact


def claim_text(claim: object) -> str:
    """Text as it is. `Implies` gives a claim with conditions, and `And` joins relations."""
    if isinstance(claim, str):
        return claim
    if isinstance(claim, sp.Implies):
        return f"{claim_text(claim.args[1])} if {claim_text(claim.args[0])}"
    if isinstance(claim, sp.And) and not claim.has(sp.Implies):
        return " and ".join(map(claim_text, claim.args))
    if isinstance(claim, sp.Rel):
        write = _ClaimPrinter().doprint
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
