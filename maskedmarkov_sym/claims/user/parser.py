"""Read a user's claim. Like a model's entries, it is parsed and never evaluated as code."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NoReturn

import sympy as sp

from ...arithmetic.balls import FUNCTIONS
from ...brackets import split_outside
from ...errors import InputError, listing, shorten
from ...model.chain import MaskedChain
from ...model.expressions import Parser
from ...model.inquiries import channel_name, has_several_lumps, require_one_lump
from ...model.names import known_name, name_at
from ...theory.irreversibility import require_separate_lumps, seen_in_steady_state
from .. import quantities as q
from ..evaluators.exact_evaluator import is_plain
from ..statements import Relation

_RELATION = r"(==|>=|<=|=>|=<|!=|[=<>≥≤])"
_SPELLINGS = {"=": "==", "≥": ">=", "=>": ">=", "≤": "<=", "=<": "<="}
_START = re.compile(r"(.*?)[\s,]+for\s+(?:all\s+)?n\s*(>=|≥|>)\s*(\d{1,3})\s*", re.DOTALL)
_LABEL = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,()]+))""")  # a state, quoted or bare
_ENTROPIES = {x.name: x for x in (q.entropy_production, q.irreversibility, q.coarse_grained, q.fit)}
_EXTREMES = {"max": sp.Max, "min": sp.Min, "abs": sp.Abs}
_BY_STATE = {"p": q.p, "pi": q.pi}
_BY_PAIR: dict[str, Callable[..., sp.Expr]] = {"a": q.a, "k": q.a, "J": q.current}
_BY_CHANNEL: dict[str, Callable[..., sp.Expr]] = {
    "a": q.channel_a,
    "k": q.channel_a,
    "J": q.channel_current,
}
_BY_CLASSES: dict[tuple[str, int], Callable[..., sp.Expr]] = {
    ("p", 1): q.coarse_p,
    ("a", 2): q.coarse_a,
    ("k", 2): q.coarse_a,
    ("J", 2): q.coarse_current,
}
_THREE_LABELS = re.compile(rf"(?:{_LABEL.pattern}\s*,){{2}}{_LABEL.pattern}\s*\)\s*\(")
_LONGEST_JUMP = 1000


@dataclass(frozen=True)
class UserClaim:
    """All the relations hold, for each n from `first` on and for each t > 0."""

    text: str
    relations: tuple[Relation, ...]
    first: int

    def has(self, *parts: sp.Expr) -> bool:
        return any(statement.has(*parts) for statement in self.relations)


class _SideParser(Parser):
    """Reads one side of a relation.

    A placeholder stands for each quantity until the text is read, so that the limits on a model's
    entries can be applied to it.
    """

    def __init__(self, text: str, chain: MaskedChain, parameters: dict[str, sp.Symbol]) -> None:
        super().__init__(text)
        self.written, self.text = self.text, self.text.replace("[", "(").replace("]", ")")
        self.chain, self.parameters = chain, parameters
        self.placeholders: dict[sp.Expr, sp.Dummy] = {}

    def placeholder(self, quantity: sp.Expr) -> sp.Expr:
        return self.placeholders.setdefault(quantity, sp.Dummy())

    def resolved(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({dummy: quantity for quantity, dummy in self.placeholders.items()})

    def unknown(self, name: str) -> NoReturn:
        raise InputError(f"unknown name '{shorten(name)}'")

    def atom(self) -> sp.Expr:
        """A parameter is looked for first, so that [ATP] and k[1,2] can be names."""
        self.skip_spaces()
        here = name_at(self.written, self.position)
        # A SymPy symbol may have a name that no expression could spell.
        unusual = (x for x in self.parameters if self.written.startswith(x, self.position))
        here = max([here, *(x for x in unusual if not x.isidentifier())], key=len)
        name = known_name(here, self.parameters)
        if name is None or re.match(r"\s*\(|\w", self.text[self.position + len(here) :]):
            return super().atom()
        self.position += len(here)
        return self.parameters[name]

    def name(self, name: str) -> sp.Expr:
        if name in self.parameters:
            return self.parameters[name]
        if name in _ENTROPIES:
            return self.placeholder(_ENTROPIES[name])
        if name == ("t" if self.chain.continuous else "n"):
            return self.placeholder(q.t if self.chain.continuous else q.n)
        if name == "pi":
            return sp.pi
        match = re.fullmatch(r"(pi|[akpJ])_?(.+)", name)
        if not match:
            self.unknown(name)
        labels = [match[2]] if match[1] in _BY_STATE else _split_labels(match[2])
        return self.indexed(match[1], labels, name)

    def call(self, name: str) -> sp.Expr:
        if kind := _EXTREMES.get(name.lower()):
            arguments = [self.bracketed()] if kind is sp.Abs else self.listed(self.sum)
            return self.placeholder(kind(*map(self.resolved, arguments), evaluate=False))
        if name == "Piecewise":
            pieces = self.resolved(super().call(name))
            if not is_plain(pieces):
                raise InputError(
                    "in a claim, Piecewise may hold parameters, but no quantity or log"
                )
            return self.placeholder(pieces)
        if name in (*FUNCTIONS, "sqrt", "ln"):
            return super().call(name)
        jump = "psi" if self.chain.continuous else "p"
        if name == "p" and _THREE_LABELS.match(self.text, self.position):
            return self.class_jump()
        if name in (*_BY_STATE, *_BY_PAIR, jump):
            return self.with_listed_states(name, may_be_jump=name == jump)
        match = re.fullmatch(rf"{jump}_?(.+)", name)
        if not match:
            self.unknown(name)
        return self.jump(self.states(_split_labels(match[1]), name))

    def with_listed_states(self, name: str, may_be_jump: bool) -> sp.Expr:
        """The rest of a[1,2], a[1,2,hot] or p[1], or of a jump written as p[1,2,n] or p[1,2](n)."""
        labels = [self.label()]
        if self.take(","):
            labels.append(self.label())
        if name in _BY_CHANNEL and self.take(","):
            return self.in_channel(name, self.states(labels, name))
        if not may_be_jump or len(labels) == 1:
            self.close()
            return self.indexed(name, labels, name)
        states = self.states(labels, name)
        if not self.take(","):
            self.close()
            if not self.take("("):
                self.fail("the jump's length in ( )")
        return self.jump(states)

    def close(self) -> None:
        self.expect(")")

    def label(self) -> str:
        match = _LABEL.match(self.text, self.position)
        if not match:
            self.fail("a state")
        self.position = match.end()
        return str(match[match.lastindex or 0]).strip()

    def states(self, labels: list[str], name: str) -> list[int]:
        if not all(label in self.chain.states for label in labels):
            # A letter alone, "pi" and "psi" do not show the states, so the message adds them.
            bare = re.fullmatch(r".(i|si)?", name)
            self.unknown(f"{name}[{', '.join(labels)}]" if bare else name)
        return [self.chain.states.index(label) + 1 for label in labels]

    def in_channel(self, letter: str, states: list[int]) -> sp.Expr:
        channel = self.chain.network.channel_names.index(
            str(channel_name(self.chain, self.label()))
        )
        self.close()
        return self.placeholder(_BY_CHANNEL[letter](*states, channel))

    def class_jump(self) -> sp.Expr:
        """The rest of p[i,j,k](n)."""
        labels, classes = [], list(self.chain.classes)
        for _ in range(3):
            labels.append(self.label())
            self.take(",", ")")
        self.take("(")
        if not set(labels) <= set(classes) or labels[1] in (labels[0], labels[2]):
            raise InputError(
                f"in p[i,j,k] the three are among the classes {listing(classes)}, and j differs "
                "from the other two"
            )
        return self.placeholder(
            q.class_jump(*(classes.index(x) + 1 for x in labels), self.length(2))
        )

    def indexed(self, letter: str, labels: list[str], name: str) -> sp.Expr:
        """A quantity of states, or else of classes."""
        classes, coarse = list(self.chain.classes), _BY_CLASSES.get((letter, len(labels)))
        if coarse and set(labels) <= set(classes) and not set(labels) <= set(self.chain.states):
            return self.placeholder(coarse(*(classes.index(label) + 1 for label in labels)))
        states = self.states(labels, name)
        quantity = _BY_STATE.get(letter) if len(states) == 1 else _BY_PAIR.get(letter)
        hidden_share = letter == "pi" and states[0] > len(self.chain.visible)
        if quantity is None or len(states) > 2 or hidden_share:
            self.unknown(name)
        return self.placeholder(quantity(*states))

    def jump(self, states: list[int]) -> sp.Expr:
        """A jump or a density, from after the bracket that opens its length."""
        visible = self.chain.visible
        require_one_lump(self.chain, "p_ij", "write p[i,j,k](n) with three classes")
        if len(states) != 2 or max(states) > len(visible):
            raise InputError(f"a jump joins two of the visible states {listing(visible)}")
        kind = q.density if self.chain.continuous else q.jump
        return self.placeholder(kind(*states, self.length(1)))

    def length(self, shortest: int) -> sp.Expr:
        """A jump's number of steps or its duration, up to the closing bracket."""
        length = self.resolved(self.bracketed())
        if self.chain.continuous:
            if not length.is_nonnegative:
                raise InputError("a duration is t, a number from 0 on, or a multiple of t")
            return length
        shift = length - q.n if length.has(q.n) else length
        if (
            shift.is_Integer
            and abs(shift) <= _LONGEST_JUMP
            and (length.has(q.n) or shift >= shortest)
        ):
            return length
        raise InputError(
            f"a jump's length is n, n + 1 or the like, or from {shortest} to {_LONGEST_JUMP}"
        )


def _split_labels(text: str) -> list[str]:
    """The states in the "12" of a12, or in the "open_shut" of a_open_shut."""
    return text.split("_") if "_" in text else list(text)


def _available(chain: MaskedChain, parameters: dict[str, sp.Symbol]) -> str:
    """The names that a claim may use, for an error message."""
    x, y = (shorten(name) for name in (chain.states * 2)[:2])
    pair, one = (f"{x}{y}", x) if len(x + y) == 2 else (f"[{x},{y}]", f"[{x}]")
    jump = f"psi{pair}(t)" if chain.continuous else f"p{pair}(3) or p{pair}(n)"
    return (
        f"{listing(_ENTROPIES)}; entries as a{pair}, steady-state probabilities as p{one}, "
        f"currents as J{pair} and jumps as {jump}, for the states {listing(chain.states)}; "
        + (f"the parameters {listing(parameters)}; " if parameters else "")
        + (
            f"the same for the classes {listing(chain.classes)}, and p[i,j,k](n) among them; "
            if has_several_lumps(chain)
            else ""
        )
        + (
            f"the channels {listing(chain.network.channel_names)} as a third index; "
            if chain.channels
            else ""
        )
        + f"the functions {listing([*FUNCTIONS, 'sqrt', *_EXTREMES, 'Piecewise'])}"
    )


def _relations(text: str, chain: MaskedChain, parameters: dict[str, sp.Symbol]) -> list[Relation]:
    pieces = split_outside(text, _RELATION)  # sides and signs take turns
    kinds = [_SPELLINGS.get(kind, kind) for kind in pieces[1::2]]
    if not kinds or "!=" in kinds:
        raise InputError(f"cannot read '{shorten(text)}': a claim needs ==, >=, <=, > or <")
    if not all(piece.strip() for piece in pieces):
        raise InputError(f"cannot read '{shorten(text)}': a side of the relation is empty")
    parsers = [_SideParser(piece, chain, parameters) for piece in pieces[::2]]
    sides = [parser.resolved(parser.parse()) for parser in parsers]
    return [Relation(left, right, kind) for (left, right), kind in zip(pairwise(sides), kinds)]


def parse_claim(text: str, chain: MaskedChain, symbols: Iterable[sp.Symbol]) -> UserClaim:
    """Relations such as "x >= y >= 0", which may end in "for n >= 2" and may name the `symbols`."""
    body, start = Parser(str(text)).text, 1
    if match := _START.fullmatch(body):
        body, start = match[1], int(match[3]) + 1 if match[2] == ">" else int(match[3])
    for name in _ENTROPIES:
        body = re.sub(rf"\b{name.replace('_', '-')}\b", name, body)
    parameters = {symbol.name: symbol for symbol in symbols}
    try:
        relations = _relations(body, chain, parameters)
    except InputError as error:
        raise InputError(f"{error}. Available: {_available(chain, parameters)}") from None
    if any(statement.has(sp.nan, sp.zoo, sp.I) for statement in relations):
        raise InputError("a side of the claim is not a real number; look for a division by zero")
    # n starts where every jump has at least its shortest length.
    firsts = [
        shortest - int(x.args[-1] - q.n)
        for kind, shortest in ((q.jump, 1), (q.class_jump, 2))
        for statement in relations
        for x in sp.Tuple(*statement.sides).atoms(kind)
        if x.has(q.n)
    ]
    claim = UserClaim(text, tuple(relations), max(1, start, *firsts))
    if claim.has(q.irreversibility):
        require_separate_lumps(seen_in_steady_state(chain))
    if claim.has(q.fit):
        require_one_lump(chain, "the fit", "leave it out of the claim")
    return claim
