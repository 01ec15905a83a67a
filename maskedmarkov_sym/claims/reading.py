"""Read a user's claim. Like a model's entries, it is parsed and never evaluated as code."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn

import sympy as sp

from ..arithmetic.balls import FUNCTIONS
from ..errors import InputError, listing, shorten
from ..model.chain import MaskedChain
from ..model.expressions import Parser
from . import quantities as q
from .language import Relation

_RELATION = re.compile(r"(==|>=|<=|=>|=<|!=|[=<>≥≤])")
_SPELLINGS = {"=": "==", "≥": ">=", "=>": ">=", "≤": "<=", "=<": "<="}
_START = re.compile(r"(.*?)[\s,]+for\s+(?:all\s+)?n\s*(>=|≥|>)\s*(\d{1,3})\s*", re.DOTALL)
_ENTROPIES = {x.name: x for x in (q.entropy_production, q.irreversibility, q.coarse_grained, q.fit)}
_EXTREMES = {"max": sp.Max, "min": sp.Min, "abs": sp.Abs}
_LONGEST_JUMP = 1000


@dataclass(frozen=True)
class Reading:
    """All the relations hold, for each n from `first` on and for each t > 0."""

    relations: tuple[Relation, ...]
    first: int

    def has(self, *parts: Any) -> bool:
        return any(side.has(*parts) for statement in self.relations for side in statement[:2])


class _Parser(Parser):
    """Quantities stand as placeholders while the text is read, so its limits apply as ever."""

    def __init__(self, text: str, chain: MaskedChain, parameters: dict[str, sp.Symbol]) -> None:
        super().__init__(text.replace("[", "(").replace("]", ")"))
        self.chain, self.parameters = chain, parameters
        self.held: dict[Any, sp.Dummy] = {}

    def hold(self, quantity: Any) -> sp.Expr:
        return self.held.setdefault(quantity, sp.Dummy())

    def resolved(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({dummy: quantity for quantity, dummy in self.held.items()})

    def unknown(self, name: str) -> NoReturn:
        raise InputError(f"unknown name '{shorten(name)}'")

    def name(self, name: str) -> sp.Expr:
        if name in self.parameters:
            return self.parameters[name]
        if name in _ENTROPIES:
            return self.hold(_ENTROPIES[name])
        if name == ("t" if self.chain.continuous else "n"):
            return self.hold(q.t if self.chain.continuous else q.n)
        if name == "pi":
            return sp.pi
        match = re.fullmatch(r"(pi|[akpJ])_?(.+)", name) or self.unknown(name)
        count = 1 if match[1] in ("p", "pi") else 2
        return self.indexed(match[1], self.states(self.split(match[2], count), name), name)

    def call(self, name: str) -> sp.Expr:
        if name in _EXTREMES:
            arguments = [self.sum()]
            while name != "abs" and self.take(","):
                arguments.append(self.sum())
            self.close()
            return self.hold(_EXTREMES[name](*map(self.resolved, arguments), evaluate=False))
        if name in (*FUNCTIONS, "sqrt", "ln"):
            return super().call(name)
        jump = "psi" if self.chain.continuous else "p"
        if name not in ("a", "k", "p", "pi", "J", jump):
            match = re.fullmatch(rf"{jump}_?(.+)", name) or self.unknown(name)
            return self.jump(self.states(self.split(match[1], 2), name))
        labels = [self.label()]
        if self.take(","):
            labels.append(self.label())
        states = self.states(labels, name)
        if name == jump and len(states) == 2 and self.take(","):
            return self.jump(states)
        self.close()
        if name == jump and len(states) == 2:
            return self.jump(states) if self.take("(") else self.fail("the jump's length in ( )")
        return self.indexed(name, states, name)

    def close(self) -> None:
        if not self.take(")"):
            self.fail("')'")

    def label(self) -> str:
        match = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,()]+))""").match(
            self.text, self.position
        )
        if not match:
            self.fail("a state")
        self.position = match.end()
        return str(match[match.lastindex or 0]).strip()

    @staticmethod
    def split(rest: str, count: int) -> list[str]:
        return [rest] if count == 1 else rest.split("_") if "_" in rest else list(rest)

    def states(self, labels: list[str], name: str) -> list[int]:
        if not all(label in self.chain.states for label in labels):
            shown = name if name[1:] not in ("", "i", "si") else f"{name}[{', '.join(labels)}]"
            self.unknown(shown)
        return [self.chain.states.index(label) + 1 for label in labels]

    def indexed(self, letter: str, states: list[int], name: str) -> sp.Expr:
        kinds = {("a", 2): q.a, ("k", 2): q.a, ("J", 2): q.current, ("p", 1): q.p, ("pi", 1): q.pi}
        hidden = letter == "pi" and states[0] > len(self.chain.visible)
        if (letter, len(states)) not in kinds or hidden:
            self.unknown(name)
        return self.hold(kinds[letter, len(states)](*states))

    def jump(self, states: list[int]) -> sp.Expr:
        if len(states) != 2 or max(states) > len(self.chain.visible):
            raise InputError(
                f"a jump joins two of the visible states {listing(self.chain.visible)}"
            )
        length = self.resolved(self.bracketed())
        if self.chain.continuous:
            if not length.is_nonnegative:
                raise InputError("a duration is t, a number from 0 on, or a multiple of t")
            return self.hold(q.density(*states, length))
        shift = length - q.n if length.has(q.n) else length
        if not (
            shift.is_Integer and abs(shift) <= _LONGEST_JUMP and (length.has(q.n) or shift > 0)
        ):
            raise InputError(
                f"a jump's length is n, n + 1 or the like, or from 1 to {_LONGEST_JUMP}"
            )
        return self.hold(q.jump(*states, length))


def _available(chain: MaskedChain, parameters: dict[str, sp.Symbol]) -> str:
    x, y = (shorten(name) for name in (chain.states * 2)[:2])
    pair, one = (f"{x}{y}", x) if len(x + y) == 2 else (f"[{x},{y}]", f"[{x}]")
    jump = f"psi{pair}(t)" if chain.continuous else f"p{pair}(3) or p{pair}(n)"
    return (
        f"{listing(_ENTROPIES)}; entries as a{pair}, steady-state probabilities as p{one}, "
        f"currents as J{pair} and jumps as {jump}, for the states {listing(chain.states)}; "
        + (f"the parameters {listing(parameters)}; " if parameters else "")
        + f"the functions {listing([*FUNCTIONS, 'sqrt', *_EXTREMES])}"
    )


def read(text: str, chain: MaskedChain, parameters: dict[str, sp.Symbol]) -> Reading:
    """Relations such as "x >= y >= 0", which may end in "for n >= 2"."""
    whole, start = Parser(str(text)).text, None
    if match := _START.fullmatch(whole):
        whole, start = match[1], int(match[3]) + (match[2] == ">")
    for name in _ENTROPIES:
        whole = re.sub(rf"\b{name.replace('_', '-')}\b", name, whole)
    pieces = _RELATION.split(whole)
    kinds = [_SPELLINGS.get(kind, kind) for kind in pieces[1::2]]
    try:
        if not kinds or "!=" in kinds:
            raise InputError(f"cannot read '{shorten(whole)}': a claim needs ==, >=, <=, > or <")
        if not all(piece.strip() for piece in pieces):
            raise InputError(f"cannot read '{shorten(whole)}': a side of the relation is empty")
        parsers = [_Parser(piece, chain, parameters) for piece in pieces[::2]]
        sides = [parser.resolved(parser.parse()) for parser in parsers]
    except InputError as error:
        raise InputError(f"{error}. Available: {_available(chain, parameters)}") from None
    if any(side.has(sp.nan, sp.zoo, sp.I) for side in sides):
        raise InputError("a side of the claim is not a real number; look for a division by zero")
    lengths = [x.args[2] - q.n for side in sides for x in side.atoms(q.jump) if x.has(q.n)]
    first = max([1, start or 1, *(int(1 - shift) for shift in lengths)])
    return Reading(
        tuple(Relation(*pair, kind) for pair, kind in zip(pairwise(sides), kinds)), first
    )
