"""Notes on entries that are valid, but may not mean what their author thinks."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

import sympy as sp

from ..arithmetic.balls import BRANCHING, on_branches
from ..arithmetic.field import is_identically_zero
from ..errors import InputError, listing, shorten
from .expressions import CALLS, lost_backslash
from .names import bare, parameters_in
from .network import Network

_CONSTANTS = {"π": "pi", "Pi": "pi", "PI": "pi", "ℯ": "exp(1)"}
_ZEROTH_POWER = re.compile(r"(?:[^\W\d]\d{0,9}|[}\]])\^0(?![\d.])")


def misreadings(values: Collection[sp.Expr], given: Iterable[object]) -> list[str]:
    """For some entries, in exact form and as they were given."""
    values = [x for x in values if not x.is_Rational]
    names = sorted({s.name for s in parameters_in(values)})
    notes = [*about_eulers_number(values), *_about_names(names)]
    for text in {x: None for x in given if isinstance(x, str)}:
        if advice := lost_backslash(text):
            notes.append(f"In '{shorten(text)}', {advice}.")
        if _ZEROTH_POWER.search(text):
            notes.append(r"A power ^0 was read as 1; as part of a name, write ^\circ or _0.")
    return list(dict.fromkeys(notes))


def about_eulers_number(values: Collection[sp.Expr]) -> Iterator[str]:
    """e^x and E^x look like exponentials. So does e^2, unless e also stands by itself."""
    for name in "eE":
        letter = sp.Symbol(name)
        powers = {x for value in values for x in value.atoms(sp.Pow) if x.base == letter}
        if not powers:
            continue
        alone = any(x.xreplace(dict.fromkeys(powers, sp.Dummy())).has(letter) for x in values)
        if any(not x.exp.is_Integer for x in powers) or (name == "e" and not alone):
            yield (
                f"{name} is a parameter here, and not Euler's number; for the exponential write "
                f"exp(x) in place of {name}^x."
            )


def _about_names(names: list[str]) -> Iterator[str]:
    spellings = defaultdict(list)
    for name in names:
        spellings[bare(name)].append(name)
        if name in _CONSTANTS:
            yield f"{name} is a parameter here; for the number write {_CONSTANTS[name]}."
        elif name in CALLS:
            yield f"{name} is a parameter here; for the function write {name}(x)."
        elif re.fullmatch(r"\w+[⁺⁻]?[²³¹⁰⁴-⁹]\w*", name):
            yield f"{shorten(name)} is one parameter here; write a power with ^."
        elif signed := re.fullmatch(r"(\w+_)([+-])(\d+)", name):
            stem, sign, index = map(shorten, signed.groups())
            if signed[1] in names:
                raise InputError(
                    f"{shorten(name)} is ambiguous, since {stem} is a parameter too; write "
                    f"{stem}{{{sign}{index}}} for one name, or else {stem} {sign} {index}"
                )
            yield f"{shorten(name)} was read as the one name {stem}{{{sign}{index}}}."
        elif re.fullmatch(r"[^\W_]_", name):
            yield f"{name} is a parameter here; put a subscript in braces, as in {name}{{-a}}."
    for alike in spellings.values():
        if len(alike) > 1:
            yield f"{listing(alike)} are different parameters; if they are one, spell them alike."


def about_branches(built: Network) -> list[str]:
    """A closed form takes every transition to be possible, which a branch with 0 undoes."""
    values = [(built.states[j], built.states[i], x) for (i, j), x in built.nonzero.items()]
    values += [(x.source, x.target, x.value) for x in built.channels]
    found = {
        f"{source} -> {target}"
        for source, target, value in values
        if not (value.is_Rational or (source == target and built.continuous))
        and _may_be_zero_on_a_branch(value)
    }
    if not found:
        return []
    return [
        f"On one of its branches, {listing(sorted(found), 8)} may be 0. A formula holds where no "
        "transition vanishes; for the other case, set the parameters first."
    ]


def _may_be_zero_on_a_branch(value: sp.Expr) -> bool:
    if not value.has(*BRANCHING):
        return False
    found = on_branches(value)
    return found is None or any(map(is_identically_zero, found))
