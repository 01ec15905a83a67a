"""Read the names in an expression: parameters, definitions, and the quantities of the table."""

import difflib
import re
from collections.abc import Collection, Iterable
from typing import NoReturn

import sympy as sp

from ...errors import InputError, UnknownName, listing, located, shorten
from ...model.chain import MaskedChain
from ...model.expressions import CALLS, Parser
from ...model.marks import signed_labels
from ...model.names import known_name, name_at, parameter
from .. import table
from ..entries import Quantity, Use
from ..statements import Relation
from ..symbols import STEPS, TIME

_LABEL = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|((?:(?!->|→)[^,()])+))""")  # quoted or bare
_ARROW = re.compile(r"\s*(?:->|→)")
_LAST_LABEL = re.compile(rf"{_LABEL.pattern}\s*\)\s*\(")  # before an argument
_LONGEST_JUMP = 1000
_HIGHEST_MOMENT = 100


class QuantityParser(Parser):
    """A placeholder stands for each quantity until the text is read.

    That way the limits on a model's entries can be applied to it. The text may hold the symbols
    `own`. If that list `is_open`, any other name that is no misspelling is added to it.
    """

    def __init__(
        self,
        text: str,
        chain: MaskedChain,
        parameters: dict[str, sp.Symbol],
        own: dict[str, sp.Symbol],
        is_open: bool,
    ) -> None:
        super().__init__(text)
        self._start(self.text)
        self.chain, self.own, self.entries = chain, own, table.entries(chain)
        self._is_open = is_open
        self.parameters = chain.constants | parameters
        self.placeholders: dict[sp.Expr, sp.Dummy] = {}
        self.uses: dict[sp.Dummy, tuple[Quantity, Use]] = {}
        self.needs: list[Relation] = []
        self.indices: set[sp.Symbol] = set()
        self._model_names = self.parameters  # without the indices of sums

    def _start(self, text: str) -> None:
        self.written, self.text = text, text.replace("[", "(").replace("]", ")")
        self.position = 0

    def placeholder(self, quantity: sp.Expr) -> sp.Expr:
        return self.placeholders.setdefault(quantity, sp.Dummy())

    def resolved(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({dummy: quantity for quantity, dummy in self.placeholders.items()})

    def unknown(self, name: str, known: Iterable[str]) -> NoReturn:
        near = difflib.get_close_matches(name, list(dict.fromkeys(known)))
        hint = f" (did you mean {' or '.join(map(shorten, near))}?)" if near else ""
        raise UnknownName(f"unknown name '{shorten(name)}'{hint}")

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
        if name in self.chain.definitions:
            return self._definition(name)
        if name == ("t" if self.chain.continuous else "n"):
            return self.placeholder(TIME if self.chain.continuous else STEPS)
        if name == "pi":
            return sp.pi
        if name in table.WITHOUT_INDICES:
            return self._used(table.WITHOUT_INDICES[name], name, [])
        known = [*table.WITHOUT_INDICES, *self.chain.definitions, *self.parameters]
        if found := self._compact(name, with_argument=False):
            entry, labels = found
            is_known = {*labels} <= {*self.chain.states, *self.chain.classes}
            if is_known or ("".join(labels).isdecimal() and name not in self.own):
                return self._used(entry, name, labels)
        misspelt = difflib.get_close_matches(name, [x for x in known if len(x) > 2], cutoff=0.8)
        # k_2 would be typeset like k2, so it is no new name even if it has been given a value.
        if twins := [x for x in known if x.replace("_", "") == name.replace("_", "")]:
            self.unknown(name, twins)
        misspelt += [x for x in known if len(x) > 1 and x.lower() == name.lower()]
        if name not in self.own and (misspelt or not self._is_open):
            self.unknown(name, known)
        return self.own.setdefault(name, parameter(name))

    def _definition(self, name: str) -> sp.Expr:
        """The model has refused any that is circular."""
        outer = self.written, self.text, self.position, self.parameters
        self.parameters = self._model_names
        with located(f"the definition of {shorten(name)}"):
            self._start(with_underscores(Parser(self.chain.definitions[name]).text))
            found = self.parse()
        self.written, self.text, self.position, self.parameters = outer
        return found

    def _entry(self, name: str, labels: int, with_argument: bool) -> Quantity | None:
        for entry in self.entries:
            fits = entry.indices == "…" or len(entry.indices) == labels
            if name in (entry.name, *entry.also) and fits and bool(entry.argument) == with_argument:
                return entry
        return None

    def _compact(self, name: str, with_argument: bool) -> tuple[Quantity, list[str]] | None:
        """Such as p1, a12 and a_open_shut. The longest name that fits is meant."""
        stems = {x for entry in self.entries for x in (entry.name, *entry.also)}
        for stem in sorted(filter(name.startswith, stems), key=len, reverse=True):
            rest = name.removeprefix(stem).removeprefix("_")
            for labels in [rest], rest.split("_") if "_" in rest else list(rest):
                entry = self._entry(stem, len(labels), with_argument)
                if entry and rest and len(entry.indices) == len(labels) <= 2 and entry.is_compact:
                    return entry, labels
        return None

    def quantity(self, name: str, others: Collection[str]) -> sp.Expr:
        """One whose name is followed by a bracket, from after that. `others` could be meant too."""
        stems = [x for entry in self.entries for x in (entry.name, *entry.also) if entry.indices]
        if name not in stems:
            if found := self._entry(name, 0, with_argument=True):
                return self._used(found, name, [])
            if not (compact := self._compact(name, with_argument=True)):
                self.unknown(name, [*stems, *others, *CALLS])
            return self._used(compact[0], name, compact[1])
        start = self.position
        is_cycle = any(x.name == name and x.indices == "…" for x in self.entries)
        labels = self._path(is_cycle)
        if len(labels) == 1 and (
            x := [x for x in self.entries if x.name == name and x.needs_arrow]
        ):
            raise InputError(f"write {x[0].pattern}, with an arrow from the start to the target")
        while self.take(","):
            entry = self._entry(name, len(labels), with_argument=True)
            if entry and not _LAST_LABEL.match(self.text, self.position):  # as in p[1,2,n]
                return self._used(entry, f"{name}[{', '.join(labels)}]", labels)
            labels += self._path(is_cycle)
        self.expect(")")
        written = f"{name}[{', '.join(labels)}]"
        if _ARROW.search(inside := self.written[start : self.position - 1]):
            written = f"{name}[{inside}]"
        if entry := self._entry(name, len(labels), with_argument=False):
            return self._used(entry, written, labels)
        if not (entry := self._entry(name, len(labels), with_argument=True)):
            self.unknown(written, (x.pattern for x in self.entries))
        if not self.take("("):
            self.fail(f"the {entry.argument} of {entry.pattern} in ( )")
        return self._used(entry, written, labels)

    def _path(self, is_cycle: bool) -> list[str]:
        """Labels with arrows between them. Without arrows the paper puts the source last."""
        labels = []
        while match := _LABEL.match(self.text, self.position):
            labels.append(str(match[match.lastindex or 0]).strip())
            arrow = _ARROW.match(self.text, match.end())
            self.position = (arrow or match).end()
            if not arrow:
                return labels if is_cycle else labels[::-1]
        self.fail("a state")

    def _used(self, entry: Quantity, written: str, labels: list[str]) -> sp.Expr:
        """Any argument follows, up to its closing bracket."""
        argument = self._argument(entry) if entry.argument else None
        use = Use(self.chain, written, tuple(labels), argument)
        dummy = self.placeholder(entry.definition(use))
        self.uses[dummy] = entry, use
        return dummy

    def _argument(self, entry: Quantity) -> sp.Expr:
        found = self.resolved(self.bracketed())
        if entry.argument != "m":
            return self.length(found, entry.shortest)
        if not found.is_Integer or not 0 <= found <= _HIGHEST_MOMENT:
            raise InputError(f"a moment's order is a whole number from 0 to {_HIGHEST_MOMENT}")
        return found

    def length(self, found: sp.Expr, shortest: int) -> sp.Expr:
        """A duration, or a number of steps."""
        if self.chain.continuous:
            if found.is_nonnegative:
                return found
            if found.is_number or found.has(sp.Dummy):
                raise InputError("a duration is t, a number from 0 on, or a multiple of t")
            self.need(found, ">=")
        else:
            falls = found.free_symbols == {STEPS} and found.coeff(STEPS).is_negative
            if not is_count(found) or falls or not (found.free_symbols or found >= shortest):
                raise InputError(
                    f"a jump's length is n, 2*n + 1 or the like, or from {shortest} to "
                    f"{_LONGEST_JUMP}"
                )
        return found

    def need(self, expr: sp.Expr, kind: str) -> None:
        """That expr relates so to 0. Under a sum or a limit, evaluating it must show that."""
        expr = self.resolved(expr)
        fails = (expr.is_zero and kind != ">=") or (expr.is_negative and kind != "!=")
        if fails if expr.is_number else not expr.has(*self.indices):
            self.needs.append(Relation(expr, sp.S.Zero, kind))


def is_count(expr: sp.Expr) -> bool:
    """Whether it is linear in n and in the indices of sums, with modest whole coefficients."""
    return all(
        (x == 1 or (x.is_Dummy and x.is_integer)) and k.is_Integer and abs(k) <= _LONGEST_JUMP
        for x, k in expr.as_coefficients_dict().items()
    )


def with_underscores(text: str) -> str:
    """The commands spell entropy-production with a hyphen, which is no minus sign."""
    for name in table.WITHOUT_INDICES:
        text = re.sub(rf"\b{name.replace('_', '-')}\b", name, text)
    return text


def available(chain: MaskedChain, parameters: Collection[str]) -> str:
    """The names that an expression may use, for an error message."""
    patterns = dict.fromkeys(x.pattern for x in table.entries(chain))
    x, y = (shorten(name) for name in (chain.states * 2)[:2])
    parts = [listing(patterns, len(patterns)), f"a{x}{y} for a[{y}->{x}]" * (len(x + y) == 2)]
    named = {
        "the states": chain.states,
        "the classes": chain.classes if chain.hidden else (),
        "the marks": signed_labels(chain.marks),
        "the channels": chain.network.channel_names,
        "the parameters": parameters,
        "the definitions": chain.definitions,
    }
    parts += [f"{words} {listing(names)}" for words, names in named.items() if names]
    time, total = ("t", "integral(f, t, 0, oo)") if chain.continuous else ("n", "sum(f, n, 2, oo)")
    parts += [
        "of a count X such as J[j->i]: mean(X), variance(X), covariance(X, Y), cumulant(X, k), "
        "characteristic(X, s, z)",
        f"of a passage or dwell T: mean(T), variance(T), moment(T, k), density(T, {time}), "
        "laplace(T, s)",
        f"{total}, limit(f, {time}, oo), diff(f, x)",
        "the functions " + listing(x for x in CALLS if x not in ("Min", "Max", "Abs")),
    ]
    return "; ".join(filter(None, parts))
