"""Read users' expressions into SymPy. No text is ever evaluated as code."""

import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NoReturn, TypeAlias, TypeVar

import numpy as np
import sympy as sp
from flint import fmpz
from sympy.logic.boolalg import Boolean

from .. import errors
from ..arithmetic import branches, internals
from ..arithmetic.balls import BRANCHING, FUNCTIONS, ball, is_zero, precision
from ..arithmetic.field import is_identically_zero
from ..brackets import masked
from ..errors import InputError, listing, shorten
from . import names

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"\s*(?:(?P<number>{_NUMBER})|(?P<sign>\*\*|[<>=!]=|[-+*/^(),<>&|]))")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})
Value: TypeAlias = str | float | Fraction | Decimal | sp.Expr  # what a user may give for a number
Item = TypeVar("Item")
_NOT_NUMBERS = ("nan", "inf", "infinity")
_EXTREMES = {"min": sp.Min, "Min": sp.Min, "max": sp.Max, "Max": sp.Max}
CALLS = (*sorted((*FUNCTIONS, "sqrt", "ln")), *_EXTREMES, "abs", "Abs", "Piecewise")
_COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_ESCAPED = dict(zip("\a\b\f\n\r\t\v", "abfnrtv"))


class DivisionByZero(InputError):
    """The parameters' values make a divisor 0."""


def decimal(text: str) -> sp.Rational:
    """A decimal as the exact fraction that it names: 0.1 is 1/10."""
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    shift = int(exponent or 0) - len(fraction) if len(exponent) < 10 else math.inf
    if max(len(mantissa), abs(shift)) > errors.MAX_NUMBER_DIGITS:
        _too_long(text)
    digits = int(fmpz(whole + fraction))  # int() refuses more than 4,300 digits
    return sp.Rational(digits * 10 ** max(shift, 0), 10 ** max(-shift, 0))


def _too_long(what: str) -> NoReturn:
    raise InputError(
        f"{shorten(what)} has more than {errors.MAX_NUMBER_DIGITS:,} digits; use a smaller number"
    )


def _digits(expr: sp.Expr) -> float:
    """The length of the longest numerator or denominator in an expression."""
    return max((math.log10(max(abs(r.p), r.q)) for r in expr.atoms(sp.Rational)), default=0.0)


def _sized(expr: sp.Expr) -> sp.Expr:
    if _digits(expr) > errors.MAX_NUMBER_DIGITS:
        _too_long("a number in this expression")
    return expr


def _exponent_size(exponent: sp.Expr) -> float:
    """A bound on the constant parts of an exponent, which SymPy may work out at once."""
    size = 0.0
    for term in sp.Add.make_args(exponent):
        constant, _ = term.as_independent(*term.free_symbols, as_Add=False)
        for part in (constant, term.as_coeff_Mul()[0]):
            with precision(64):
                value = float(abs(ball(part)))
            if math.isnan(value):
                raise InputError("an exponent is not a finite real number; correct it")
            size = max(size, value)
    if size > errors.MAX_EXPONENT:
        raise InputError(f"an exponent exceeds {errors.MAX_EXPONENT:,}; use a smaller one")
    return size


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent, refused before it is worked out if it would be enormous."""
    size = _exponent_size(exponent)
    # Taking a root makes SymPy look for factors, which is slow for long numbers.
    most = errors.MAX_NUMBER_DIGITS if exponent.is_Integer else errors.MAX_NUMBER_DIGITS / 20
    if _digits(base) * (size if exponent.is_Integer else max(size, 1)) > most:
        raise InputError(f"a power has more than {most:,.0f} digits; use a smaller exponent")
    if base.is_Rational and base.p == 1 and exponent.has(sp.log):
        base, exponent = 1 / base, -exponent  # so that SymPy cancels ln 2 in (1/2)^(x/ln 2)
    result = base**exponent
    for factor in sp.Mul.make_args(result):
        if not isinstance(factor, sp.exp) or factor.is_number:
            _exponent_size(factor.as_base_exp()[1])
    return result


def function(name: str, argument: sp.Expr) -> sp.Expr:
    """One of the allowed functions, within the limits."""
    if name == "sqrt":
        return power(argument, sp.S.Half)
    if name in ("log", "ln"):
        return sp.log(argument)
    if name in ("abs", "Abs"):
        return branches.absolute(argument)
    # Only the constant terms count. In SI units a parameter may have a huge factor, which is
    # harmless because its value will be tiny.
    terms = (x for x in sp.Add.make_args(argument) if x.is_number or x.has(sp.log))
    size = _exponent_size(sp.Add(*terms))
    # exp(k*log(x)) turns into x^k.
    if any(size * _digits(log) > errors.MAX_NUMBER_DIGITS for log in argument.atoms(sp.log)):
        _too_long("a power")
    return getattr(sp, name)(argument)


def lost_backslash(text: str) -> str | None:
    r"""Advice if Python has turned the start of a command such as \tau into a control character."""
    for control, rest in re.findall(r"([\a-\r])([a-z]+)", text):
        if (command := _ESCAPED[control] + rest) in names.COMMANDS:
            return rf"\{command} has lost its backslash; write the text as a raw string, r'…'"
    return None


class Parser:
    """Recursive descent over + - * / ^, brackets, numbers, names and a few functions."""

    def __init__(self, text: str) -> None:
        if len(text) > errors.MAX_EXPRESSION_LENGTH:
            raise InputError(
                f"the expression is longer than {errors.MAX_EXPRESSION_LENGTH:,} characters; "
                "shorten it"
            )
        self.text = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY).strip()
        self.position = 0
        self.depth = 0

    def parse(self) -> sp.Expr:
        """The whole text as one expression."""
        if self.text.lower() in ("", "n/a"):
            raise InputError("the value is missing; fill it in, with 0 for no transition")
        result = self.sum()
        if self.position < len(self.text):
            self.fail("an operator (write products with *)")
        return result

    def number(self, text: str) -> sp.Expr:
        return decimal(text)

    def name(self, name: str) -> sp.Expr:
        """What a bare name stands for."""
        if name.lower() in _NOT_NUMBERS:
            raise InputError(f"{name} is not a finite number; replace it with one")
        if "[" in name and (stem := name.partition("[")[0].lower()) in CALLS:
            raise InputError(f"{shorten(name)} has square brackets; write it as {stem}(…)")
        return sp.pi if name in ("pi", r"\pi") else names.parameter(name)

    def call(self, name: str) -> sp.Expr:
        """A function call, from after its opening bracket."""
        if name not in CALLS:
            raise InputError(
                f"unknown function {shorten(name)}; use one of {listing(CALLS)}, "
                f"or write a product as {shorten(name)}*(…)"
            )
        if name in _EXTREMES:
            return branches.extreme(_EXTREMES[name], self.listed(self.sum))
        if name == "Piecewise":
            return branches.piecewise(self.listed(self.piece))
        return function(name, self.bracketed())

    def listed(self, read: Callable[[], Item]) -> list[Item]:
        """Items with commas between them, up to and including the closing bracket."""
        items = [read()]
        while self.take(","):
            items.append(read())
        self.expect(")")
        return items

    def piece(self) -> tuple[sp.Expr, Boolean]:
        if not self.take("("):
            self.fail("a piece such as (k, x > 0) or (1, True)")
        value = self.sum()
        self.expect(",")
        condition = self.condition()
        self.expect(")")
        return value, condition

    def condition(self) -> Boolean:
        """Comparisons joined by & and |, of which & binds more tightly."""
        options = [self.comparison()]
        while operator := self.take("&", "|"):
            following = self.comparison()
            options.append(options.pop() & following if operator == "&" else following)
        return sp.Or(*options)

    def comparison(self) -> Boolean:
        """True, x > 0 or 0 < x < 1, or what SymPy prints: Eq(x, 0), or a condition in brackets."""
        rest = self.text[self.position :]
        if word := re.match(r"\s*(?:(True)\b|(Eq|Ne)\s*\()", rest):
            self.position += word.end()
            if word[1]:
                return sp.true
            left = self.sum()
            self.expect(",")
            return branches.comparison(getattr(sp, word[2]), left, self.bracketed())
        # A bracket opens a number only if the comparison goes on after it.
        if re.match(r"\s*\(", rest) and re.match(r"\s*x+\s*[&|)]", masked(rest)):
            self.expect("(")
            with self.nested():
                inner = self.condition()
            self.expect(")")
            return inner
        left, found = self.sum(), []
        while operator := self.take(*_COMPARISONS):
            right = self.sum()
            found.append(branches.comparison(_COMPARISONS[operator], left, right))
            left = right
        if not found:
            self.fail("a comparison such as x > 0, or True")
        return sp.And(*found)

    def fail(self, wanted: str) -> NoReturn:
        rest = self.text[self.position :].strip()
        found = f"'{shorten(rest, 20)}'" if rest else "the end"
        advice = lost_backslash(self.text)
        if re.match(r"[{}\\\[]", rest):
            advice = (
                r"a name is written as k_{-1}, [ATP], \mu_L, k^\mathrm{on} or k[1,2], "
                "and a power as k^(2*x)"
            )
        raise InputError(
            f"cannot read '{shorten(self.text)}': expected {wanted} at {found}"
            + (f"; {advice}" if advice else "")
        )

    def take(self, *operators: str) -> str | None:
        """Step over the next token if it is one of these operators, and return it."""
        match = _TOKEN.match(self.text, self.position)
        if match and match["sign"] in operators:
            self.position = match.end()
            return match["sign"]
        return None

    def bracketed(self) -> sp.Expr:
        """What follows an opening bracket, up to and including the closing one."""
        result = self.sum()
        self.expect(")")
        return result

    def expect(self, operator: str) -> None:
        if not self.take(operator):
            self.fail(f"'{operator}'")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > errors.MAX_NESTING:
            raise InputError(f"the expression nests deeper than {errors.MAX_NESTING}; flatten it")
        yield
        self.depth -= 1

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while operator := self.take("+", "-"):
            terms.append(self.product() if operator == "+" else -self.product())
        return _combine(sp.Add, terms)

    def product(self) -> sp.Expr:
        factors = [self.signed()]
        while operator := self.take("*", "/"):
            factors.append(self.signed() if operator == "*" else 1 / self.signed())
        return _combine(sp.Mul, factors)

    def signed(self) -> sp.Expr:
        """A power with any signs in front. Every level of nesting passes through here."""
        with self.nested():
            if operator := self.take("+", "-"):
                return self.signed() if operator == "+" else -self.signed()
            base = self.atom()
            return power(base, self.signed()) if self.take("^", "**") else base

    def atom(self) -> sp.Expr:
        if self.take("("):
            return self.bracketed()
        match = _TOKEN.match(self.text, self.position)
        if match and match["number"]:
            self.position = match.end()
            return self.number(match["number"])
        self.skip_spaces()
        if not (name := names.name_at(self.text, self.position)):
            self.fail("a number, a name or '('")
        self.position += len(name)
        return self.call(name) if self.take("(") else self.name(name)

    def skip_spaces(self) -> None:
        while self.text[self.position : self.position + 1].isspace():
            self.position += 1


class Numeral(sp.Symbol):  # type: ignore[misc]
    """A decimal as the user wrote it. Being a symbol, it is never multiplied into other numbers."""


class _AsWritten(Parser):
    def number(self, text: str) -> sp.Expr:
        return decimal(text) if text.isdecimal() or decimal(text) in (0, 1) else Numeral(text)


def as_written(value: object) -> sp.Expr:
    """For printing only: what `exact` gives, but with each decimal as a `Numeral`."""
    if isinstance(value, str | float | np.floating | Decimal):
        return _AsWritten(str(value)).parse()
    return exact(value)


def _combine(operation: Callable[..., sp.Expr], parts: list[sp.Expr]) -> sp.Expr:
    if len(parts) == 1:
        return parts[0]
    if sum(map(_digits, parts)) > 10 * errors.MAX_NUMBER_DIGITS:
        _too_long("a number in this expression")
    result = _sized(operation(*parts))
    # SymPy takes log(4) − 2·log(2) for a number like any other, and would divide by it.
    return sp.S.Zero if result.is_Add and is_zero(result) else result


def exact(value: object) -> sp.Expr:
    """A number, text or SymPy expression in exact form. A float means its shortest decimal."""
    if isinstance(value, sp.Expr):
        if value.is_Rational:
            return value
        result = value.xreplace({x: _from_float(x) for x in value.atoms(sp.Float)})
        if result.has(*BRANCHING, sp.re, sp.im):
            result = substitute(branches.with_real_symbols(result), {})
    elif isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return _sized(sp.Rational(int(value.numerator), int(value.denominator)))
    elif isinstance(value, str | numbers.Real | Decimal) and not isinstance(value, bool):
        result = Parser(str(value)).parse()
    else:
        raise InputError(f"{shorten(repr(value))} is not a number or an expression; replace it")
    return _finite(result)


def _from_float(x: sp.Float) -> sp.Expr:
    return Parser(repr(float(x)) if internals.is_double(x) else str(x)).parse()


def _finite(expr: sp.Expr) -> sp.Expr:
    if not expr.is_Rational and expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
        raise InputError(
            f"the value is {shorten(expr)}, not a finite real number; look for NaN, a division "
            "by zero, or a root or logarithm of a negative number"
        )
    return expr


def substitute(
    expr: sp.Expr,
    values: Mapping[str, sp.Expr] | Mapping[sp.Symbol, sp.Expr],
    at_singularity: Callable[[sp.Expr], sp.Expr | None] | None = None,
) -> sp.Expr:
    """Replace parameters, given as symbols or by name, under the same limits as for text.

    `at_singularity` is asked for the value of a sum, a product or a power in which a divisor is 0.
    """
    if expr.is_Atom:
        return values.get(expr, values.get(expr.name, expr)) if expr.is_symbol else expr
    inside = partial(substitute, values=values, at_singularity=at_singularity)
    if isinstance(expr, sp.Piecewise):
        return branches.piecewise(expr.args, inside)
    try:
        args = list(map(inside, expr.args))
    except DivisionByZero:
        may_cancel = expr.is_Add or expr.is_Mul or expr.is_Pow
        if not (at_singularity and may_cancel) or (found := at_singularity(expr)) is None:
            raise
        return found
    name = type(expr).__name__
    if name in _EXTREMES:
        return branches.extreme(expr.func, args)
    if expr.is_Relational:
        return branches.comparison(expr.func, *args)
    if isinstance(expr, Boolean):
        return expr.func(*args)
    if name in (*FUNCTIONS, "Abs"):
        return _finite(function(name, *args))
    if expr.is_Add or expr.is_Mul:
        return _combine(expr.func, args)
    if expr.is_Pow and args[1].is_negative and is_identically_zero(args[0]):
        raise DivisionByZero(
            f"{shorten(expr.base)} is 0, and dividing by it gives no finite real number, not even "
            "as a limit; choose other values"
        )
    return _finite(power(*args) if expr.is_Pow else expr.func(*args))
