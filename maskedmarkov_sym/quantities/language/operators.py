"""Read the functions and operators in an expression, and note where it is defined."""

import re
from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from ...arithmetic.balls import BRANCHING, FUNCTIONS, sign
from ...arithmetic.branches import absolute, extreme
from ...errors import InputError, listing, shorten
from ...model.chain import MaskedChain
from ...model.expressions import function, power
from ...model.names import name_at
from .. import symbols as q
from ..evaluators.exact_evaluator import is_plain
from ..operators.derivatives import Slope
from ..operators.limits import Limit
from ..operators.monomials import least_index
from ..operators.sums import Area, Series, geometric_terms, is_slow, majorant
from ..statements import Relation
from ..symbols import STEPS, TIME
from .names import is_count
from .statistics import StatisticsParser

EXTREMES = {"max": sp.Max, "min": sp.Min, "abs": sp.Abs}
_INFINITY = re.compile(r"\s*\+?(?:oo|inf|infinity|∞)(?!\w)")
_HIGHEST_DERIVATIVE = 4


class ExpressionParser(StatisticsParser):
    """Adds functions and operators to the quantities, and notes where the text is defined."""

    def __init__(
        self,
        text: str,
        chain: MaskedChain,
        parameters: dict[str, sp.Symbol],
        own: dict[str, sp.Symbol],
        is_open: bool = False,
    ) -> None:
        super().__init__(text, chain, parameters, own, is_open)
        self.needs_in_logs: list[Relation] = []
        self.varied: set[str] = set()  # the names in which a derivative is taken
        self._earlier: list[list[Boolean]] = []  # the conditions so far, in each open Piecewise

    def signed(self) -> sp.Expr:
        is_divisor = self.text.endswith("/", 0, self.position)
        with self.nested():
            if operator := self.take("+", "-"):
                result = self.signed() if operator == "+" else -self.signed()
            else:
                result = self.atom()
                if self.take("^", "**"):
                    result = self._power(result, self.signed())
        if is_divisor:
            self.need(result, "!=")
        return result

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        result = power(base, exponent)
        if not exponent.is_number:  # This holds wherever the power has a value.
            self.need(sp.tanh(result, evaluate=False) + 2, ">")
            return result
        if not exponent.is_integer:
            if base.is_number and sign(base) < 0:
                raise InputError(f"a root of {shorten(base)} is not a real number; correct it")
            self.need(base, ">=")
        if exponent.is_negative:
            self.need(base, "!=")
        return result

    def call(self, name: str) -> sp.Expr:
        operators = {
            "sum": self._series,
            "integral": self._integral,
            "integrate": self._integral,
            "limit": self._limit,
            "lim": self._limit,
            "diff": self._derivative,
            "derivative": self._derivative,
            **self.statistics(),
            "piecewise": self._piecewise,
        }
        if name.lower() in operators:
            return self.placeholder(operators[name.lower()]())
        if kind := EXTREMES.get(name.lower()):
            arguments = [self.bracketed()] if kind is sp.Abs else self.listed(self.sum)
            if all(x.is_number for x in arguments):
                return absolute(*arguments) if kind is sp.Abs else extreme(kind, arguments)
            return self.placeholder(kind(*map(self.resolved, arguments), evaluate=False))
        if name in (*FUNCTIONS, "sqrt", "ln"):
            return self._function(name)
        if name == "mean":
            return self.mean()
        return self.quantity(name, [*operators, "mean"])

    def _function(self, name: str) -> sp.Expr:
        start = len(self.needs)
        argument = self.bracketed()
        if name == "sqrt":
            self.need(argument, ">=")
        elif name in ("log", "ln"):
            self.need(argument, ">")
            self.needs_in_logs += self.needs[start:]
            del self.needs[start:]
        return function(name, argument)

    def _piecewise(self) -> sp.Expr:
        self._earlier.append([])
        pieces = self.resolved(super().call("Piecewise"))
        self._earlier.pop()
        tests = pieces.atoms(sp.Rel)
        by_length = all(x.lhs == STEPS and x.rhs.is_Integer for x in tests)
        if not by_length and (not is_plain(pieces) or pieces.has(sp.Dummy)):
            raise InputError(
                "in an expression, Piecewise may compare n with whole numbers, or else hold "
                "parameters, but no quantity or log"
            )
        return pieces

    def piece(self) -> tuple[sp.Expr, Boolean]:
        """A piece need be defined only where it applies."""
        starts = len(self.needs), len(self.needs_in_logs)
        value, condition = super().piece()
        self._only_if(self.resolved(condition), starts, self._earlier[-1])
        self._earlier[-1].append(self.resolved(condition))
        return value, condition

    def _only_if(
        self, condition: Boolean, starts: tuple[int, int], unless: Sequence[Boolean] = ()
    ) -> None:
        """Restrict the needs that have been noted since `starts`. A value of 1 meets any need."""
        for needs, start in zip((self.needs, self.needs_in_logs), starts):
            for k, (expr, zero, kind) in enumerate(needs[start:], start):
                pieces = [*((1, x) for x in unless), (expr, condition), (1, True)]
                needs[k] = Relation(sp.Piecewise(*pieces), zero, kind)

    def _bound_body(self, whole: bool) -> tuple[sp.Expr, sp.Symbol, list[sp.Expr]]:
        """The rest of (body), (body, n, ends…), (body, (n, ends…)) or (body, n >= first)."""
        comma = self._next_comma()
        after = len(self.text) if comma is None else comma + 1
        after += len(re.split(r"[^\s(]", self.text[after:], maxsplit=1)[0])
        name = ("n" if whole else "t") if comma is None else name_at(self.text, after)
        index = sp.Dummy(name, integer=True) if whole else sp.Dummy(name, nonnegative=True)
        self.indices.add(index)
        outer, self.parameters = self.parameters, {**self.parameters, name: self.placeholder(index)}
        body = self.resolved(self.sum())
        self.parameters, ends = outer, []
        if self.take(","):
            is_grouped = self.take("(")
            self.skip_spaces()
            if not name or self.position != after:
                self.fail("an index and its range, as in sum(p12(n), n, 2, oo)")
            self.position += len(name)
            if self.take(">="):
                ends = [self._end(), sp.oo]
            elif arrow := re.match(r"\s*(->|→)", self.text[self.position :]):
                self.position += arrow.end()
                ends = [self._end()]
            while self.take(","):
                ends.append(self._end())
            if is_grouped:
                self.expect(")")
        self.expect(")")
        return body, index, ends

    def _next_comma(self) -> int | None:
        """The one that ends the present argument, if another follows."""
        depth = 0
        for place in range(self.position, len(self.text)):
            depth += (self.text[place] in "({") - (self.text[place] in ")}")
            if depth < 0:
                break
            if depth == 0 and self.text[place] == ",":
                return place
        return None

    def _end(self) -> sp.Expr:
        if match := _INFINITY.match(self.text, self.position):
            self.position = match.end()
            return sp.oo
        return self.resolved(self.sum())

    def _series(self) -> sp.Expr:
        body, index, ends = self._bound_body(whole=True)
        least = least_index(body, index)
        ends = ends or [sp.Integer(1 if least is None else least), sp.oo]
        if len(ends) != 2 or not is_count(ends[0]) or not (ends[1] is sp.oo or is_count(ends[1])):
            raise InputError(
                "a sum runs between whole numbers up to 1000, n or oo, as in sum(p12(n), n, 2, oo)"
            )
        if least is not None and ends[0].is_Integer and ends[0] < least:
            raise InputError(f"a jump in this sum is too short before {index.name} = {least}")
        if ends[1] is sp.oo and self.chain.continuous:
            raise InputError("for rates, write integral(psi12(t), t, 0, oo) in place of a sum")
        if (
            ends[1] is sp.oo
            and geometric_terms(body, index) is None
            and majorant(body, index) is None
        ):
            raise InputError(
                "the remainder of this sum cannot be bounded; its terms may hold jumps, powers of "
                "n, r^n, 1/n, and roots and logarithms of products of jumps"
            )
        if ends[1] is sp.oo:
            _refuse_steady_terms(body, index)
        return Series(body, index, *ends)

    def _integral(self) -> sp.Expr:
        body, index, ends = self._bound_body(whole=False)
        ends = ends or [sp.S.Zero, sp.oo]
        if not self.chain.continuous:
            raise InputError(
                "in discrete time, write sum(p12(n), n, 2, oo) in place of an integral"
            )
        if len(ends) != 2 or not ends[0].is_nonnegative or not ends[1].is_extended_nonnegative:
            raise InputError("an integral runs from 0, a duration or t to one of those or oo")
        terms = geometric_terms(body, index)
        if terms is None or any(x.args[-1] != index for term in terms for x in term.factors):
            raise InputError(
                "an integral may hold products of densities such as psi12(t), powers of t and "
                "exp(r*t); for the one with a logarithm, write irreversibility"
            )
        if ends[1] is sp.oo:
            _refuse_steady_terms(body, index)
        return Area(body, index, *ends)

    def _limit(self) -> sp.Expr:
        body, index, ends = self._bound_body(whole=not self.chain.continuous)
        if ends not in ([], [sp.oo]) or index.name in self.parameters:
            raise InputError("a limit is one of long jumps, as in limit(p12(n)/p21(n), n, oo)")
        return Limit(body, index)

    def _derivative(self) -> sp.Expr:
        """The rest of diff(f, x), diff(f, x, y), diff(f, x, 2) or diff(f, (x, 2))."""
        result = self.resolved(self.sum())
        variables: list[sp.Expr] = []
        while self.take(","):
            for x in self.listed(self.sum) if self.take("(") else [self.sum()]:
                if x.is_Integer and variables and 0 < x <= _HIGHEST_DERIVATIVE:
                    variables += variables[-1:] * (int(x) - 1)
                else:
                    variables.append(self._variable(self.resolved(x)))
        self.expect(")")
        if not 0 < len(variables) <= _HIGHEST_DERIVATIVE:
            raise InputError(
                f"write diff(f, x) or diff(f, x, 2), up to order {_HIGHEST_DERIVATIVE}"
            )
        if result.has(q.fit, Limit, *BRANCHING) or is_slow(result):
            raise InputError(
                "diff cannot be taken of irreversibility, fit, a limit, min, max, abs or a sum "
                "without a closed form; compare values with `sweep` instead"
            )
        for variable in variables:
            if variable in self.own.values() and not result.has(variable):
                self.unknown(variable.name, self.parameters)  # The derivative would be a silent 0.
            result = Slope(result, variable)
            self.varied.add(variable.name)
        return result

    def _variable(self, expr: sp.Expr) -> sp.Symbol:
        """A parameter, an entry that is one, or t."""
        if isinstance(expr, q.a):
            expr = self.chain.matrix[expr.args[0] - 1, expr.args[1] - 1]
        if expr not in (*self.chain.parameters, TIME, *self.own.values()):
            names = listing([*self.chain.parameters, *(["t"] if self.chain.continuous else [])])
            raise InputError(f"diff is taken in a free parameter: {names or 'this model has none'}")
        if any(
            x.has(expr) for entry in self.chain.network.entries for x in entry.atoms(*BRANCHING)
        ):
            raise InputError(f"the model has a kink in {shorten(expr)}, so diff cannot be taken")
        return expr


def _refuse_steady_terms(body: sp.Expr, index: sp.Symbol) -> None:
    """Terms are summed one by one, so those that tend to a constant cannot cancel."""
    if any(
        x.factors and x.growth == 1 and not x.dies_out for x in geometric_terms(body, index) or ()
    ):
        raise InputError(
            "a propagator or a correlation does not die out; weight it with exp(-s*t) or z^n. "
            "Summed over all times, the connected correlations are in covariance(time[A], time[B])"
        )
