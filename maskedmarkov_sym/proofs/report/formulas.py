"""The kernel's facts as a reader would write them, in LaTeX or in plain text."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from ...arithmetic.long_integers import PlainPrinter
from ...kernel import language
from ...kernel.language import Fact, Whenever
from ...printing.latex_printer import Printer
from ...quantities.statements import Named, Term, readable

_INDICES = "khgrsuwyzbcefoq"  # for bound variables, in the order of preference
_KINDS = {head: kind for kind, head in language.RELATIONS.items()}
_PLAIN = {
    r"\Delta": "Δ",
    r"\Sigma": "Σ",
    r"\Theta": "Θ",
    r"\delta": "δ",
    r"\lambda": "λ",
    r"\psi": "ψ",
    r"\phi": "φ",
    r"\pi": "π",
    r"\top": "T",
    r"\to": "→",
    r"\tilde": "~",
    r"\,": " ",
}


class Style(NamedTuple):
    """How expressions, signs and whole formulas are written."""

    expression: Callable[[sp.Expr], str]
    signs: Mapping[str, str]
    formula: str  # a template


class _TextPrinter(PlainPrinter):
    """Quantities appear in their notation, and not by their names in the code."""

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return _without_latex(expr.notation) if isinstance(expr, Named) else str(expr.name)

    def _print_Function(self, expr: sp.Expr) -> str:
        if not isinstance(expr, Term):
            return str(super()._print_Function(expr))

        def arguments(match: re.Match[str]) -> str:
            return ",".join(self._print(expr.args[int(k)]) for k in match[1].split(","))

        return re.sub(r"<([\d,]+)>", arguments, _without_latex(expr.notation))

    def _print_log(self, expr: sp.Expr) -> str:
        return f"ln({self._print(expr.args[0])})"


def _without_latex(notation: str) -> str:
    notation = re.sub(r"\\(?:math..|text|operatorname)\{([^{}]*)\}", r"\1", notation)
    for command, character in _PLAIN.items():
        notation = notation.replace(command, character)
    return re.sub(r"\\left|\\right|\\|(?<=~) ", "", notation)


LATEX = Style(
    lambda expr: str(Printer({}).doprint(expr)),
    {"==": "=", ">=": r"\geq", "<=": r"\leq", ">": ">", "<": "<", "->": r"\to"},
    "${}$",
)
TEXT = Style(
    lambda expr: str(_TextPrinter().doprint(expr)).replace("**", "^"),
    {"==": "=", ">=": "≥", "<=": "≤", ">": ">", "<": "<", "->": "→"},
    "{}",
)


def expressions(fact: Fact) -> Iterator[sp.Expr]:
    """All that a fact is made of."""
    if isinstance(fact, Whenever):
        yield from fact.variables
        for part in (*fact.conditions, fact.conclusion):
            yield from expressions(part)
    elif isinstance(fact, language.Relation):
        yield from (sp.sympify(side, strict=True) for side in fact[:2])
    else:
        yield fact


def legible(fact: Fact) -> Fact:
    """The same fact, out of normal form: with printable sides, and letters for #1, #2, …"""
    symbols = {x for part in expressions(fact) for x in part.atoms(sp.Symbol)}
    taken = {x.notation if isinstance(x, Named) else x.name for x in symbols}
    bound = sorted((x for x in symbols if x.name.startswith("#")), key=lambda x: x.name)
    letters = (x for x in _INDICES if x not in taken)
    return _unpacked(fact, {x: sp.Symbol(next(letters), **x.assumptions0) for x in bound})


def _unpacked(fact: Fact, names: Mapping[sp.Symbol, sp.Symbol]) -> Fact:
    if isinstance(fact, Whenever):
        variables = tuple(names.get(x, x) for x in fact.variables)
        conditions = tuple(_unpacked(x, names) for x in fact.conditions)
        conclusion = _unpacked(fact.conclusion, names)
        if isinstance(conclusion, Whenever):
            variables += conclusion.variables
            return Whenever(variables, conditions + conclusion.conditions, conclusion.conclusion)
        return Whenever(variables, conditions, conclusion)
    if isinstance(fact, language.Relation):
        left, right = (readable(side.xreplace(names)) for side in expressions(fact))
        return language.Relation(left, right, fact.kind)
    first, second = fact.args
    if fact.func is language.for_all:
        return _unpacked(Whenever((first,), (), second), names)
    if fact.func is language.implies:
        return _unpacked(Whenever((), (first,), second), names)
    # What is left over is `converges`, which is written with an arrow.
    return _unpacked(language.Relation(first, second, _KINDS.get(fact.func, "->")), names)


def _are_bounds(lower: Fact, upper: Fact) -> bool:
    """Whether these are x ≥ a and x ≤ b."""
    return (
        isinstance(lower, language.Relation)
        and isinstance(upper, language.Relation)
        and (lower.left, lower.kind, upper.kind) == (upper.left, ">=", "<=")
    )


def listed(facts: Sequence[Fact], style: Style) -> str:
    """Legible facts with commas between them. Two bounds on one index become a ≤ x ≤ b."""
    parts, waiting = [], list(facts)
    while waiting:
        fact = waiting.pop(0)
        if waiting and _are_bounds(fact, waiting[0]):
            ends = fact[1], fact[0], waiting.pop(0)[1]
            chained = f" {style.signs['<=']} ".join(map(style.expression, ends))
            parts.append(style.formula.format(chained))
        else:
            written = _written(fact, style)
            parts.append(f"({written})" if isinstance(fact, Whenever) else written)
    return ", ".join(parts)


def quantifier(fact: Whenever, style: Style) -> str:
    """The words that follow the conclusion of a legible fact."""
    if not fact.variables:
        return f"if {listed(fact.conditions, style)}"
    variables = style.formula.format(", ".join(map(style.expression, fact.variables)))
    conditions = f" with {listed(fact.conditions, style)}" if fact.conditions else ""
    return f"for all {variables}{conditions}"


def _written(fact: Fact, style: Style) -> str:
    if isinstance(fact, Whenever):
        return f"{_written(fact.conclusion, style)} {quantifier(fact, style)}"
    left, right, kind = fact
    sides = style.expression(left), style.expression(right)
    return style.formula.format(f" {style.signs[kind]} ".join(sides))


def as_text(fact: Fact) -> str:
    return _written(legible(fact), TEXT)


def as_latex(fact: Fact) -> str:
    """As part of a sentence."""
    return _written(legible(fact), LATEX)
