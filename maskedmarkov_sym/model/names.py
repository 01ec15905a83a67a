r"""What a parameter may be called: k1, k_{-1}, k_+, [ATP], \Delta G^\ddagger or k[1,2].

A name is a head with any subscripts and superscripts. The patterns admit only LaTeX that compiles
and runs nothing, so a name that fits them can be printed as it was written.
"""

import re
import unicodedata
from collections.abc import Collection

import sympy as sp
from sympy.core.alphabets import greeks

from ..errors import InputError, listing, shorten

# LaTeX has no command for a Greek letter that looks like a Latin one.
GREEK = [name for name in greeks if name != "omicron"]
GREEK += ["Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi"]
GREEK += ["Sigma", "Upsilon", "Phi", "Psi", "Omega"]
_LETTERS = "|".join([*GREEK, "varepsilon|vartheta|varphi|varrho|varsigma|varpi|ell|hbar"])
_MARKS = "dagger|ddagger|circ|ast|star|prime|ominus|pm|mp|infty|uparrow|downarrow|parallel|perp"
_LINKS = "to|rightarrow|leftarrow|cdot|max|min"
_FONTS = "mathrm|mathit|mathbf|mathsf|mathcal|boldsymbol|text|textrm"
_ACCENTS = "tilde|widetilde|bar|overline|hat|dot|vec"
COMMANDS = frozenset(f"{_LETTERS}|{_MARKS}|{_LINKS}|{_FONTS}|{_ACCENTS}|rm".split("|"))


def _command(names: str) -> str:
    return rf"\\(?:{names})(?![a-zA-Z])"


_LETTER = _command(_LETTERS)
_SIGN = rf"(?:[^\W_]|[-+*,.:/<>()→‡†°]|{_command(f'{_LETTERS}|{_MARKS}|{_LINKS}')})"
_UPRIGHT = r"\\(?:mathrm|textrm|text)\{[a-zA-Z0-9 ,.+-]++\}"
_STYLED = (
    rf"(?:{_UPRIGHT}|{_command(f'(?!text)(?:{_FONTS}|{_ACCENTS})')}"
    rf"(?:\{{(?:[a-zA-Z0-9]++|{_LETTER})\}}| ?(?:[a-zA-Z]|{_LETTER})))"
)
_PIECE = rf"(?:{_STYLED}|{_SIGN})"
# Inside braces or brackets, each piece may have one script of its own, as in [Ca^{2+}].
_INSIDE = rf"(?:{_PIECE}(?:[_^](?:[a-zA-Z0-9+*-]|\{{{_PIECE}++\}}))?+|\\rm | )++"
_WORD = r"[^\W\d_][^\W_]*+"
_HEAD = rf"(?:{_STYLED}|{_LETTER}|{_WORD}|\[(?=[^\W\d]|\\){_INSIDE}\])"
_SCRIPT = rf"(?:\{{{_INSIDE}\}}|{_STYLED}|[+-]?[^\W_]++|{_SIGN})"
_TICK = "['′‡†°⁺⁻]"
_LOWERED = "[₊₋][₀-₉]*+"

# In an expression a bare sign is part of a name only if nothing follows that it could act on.
_LONE_SIGN = r"[+-](?!\s*(?:[^\W_]|[.(]))"
_SUBSCRIPT = rf"_(?:(?=[{{\\]){_SCRIPT}|[^\W_]++|[+-]\d++(?![\w.])|{_LONE_SIGN})"
# A superscript is part of a name only if it cannot be an exponent.
_LABEL = rf"(?:{_command(_MARKS)}|{_UPRIGHT}|[*‡†°])"
_SUPERSCRIPT = (
    rf"\^(?:{_LABEL}|{_LONE_SIGN}(?!\s*[\\\[])"
    rf"|\{{(?:{_LABEL}++|\d*[+-]|\(\w+\)|\\rm [a-zA-Z]+)\}})"
)
# Δ and δ join the letter after them. Any other two letters in a row would be a product.
_DECORATED = (
    rf"(?:\\[dD]elta(?![a-zA-Z]) *)?{_HEAD}(?:{_SUBSCRIPT}|{_SUPERSCRIPT}|{_TICK}|{_LOWERED})*+"
)
_PLAIN = re.compile(r"[^\W\d]\w*+")
# Indices are whole numbers, since k[S] would be meant as a product.
_INDEXED = re.compile(r"([^\W\d]\w*+)\[( *-?[0-9]{1,9} *(?:, *-?[0-9]{1,9} *)*)\]")
_ORDINARY_END = re.compile(r"(?<!_)(?:$|[-+*/(),\s])")


def name_at(text: str, position: int) -> str:
    """The longest name that starts here in an expression, or "" if none does."""
    plain = _PLAIN.match(text, position)
    if plain and _ORDINARY_END.match(text, plain.end()):  # spares compiling the long pattern
        return plain[0]
    found = plain, _INDEXED.match(text, position), re.compile(_DECORATED).match(text, position)
    return max((match[0] for match in found if match), key=len, default="")


def head_and_scripts(name: str) -> tuple[str, list[str]] | None:
    """A name in its parts, or None if it is no plain mathematical name.

    This admits more than `name_at`, such as k^0, since a SymPy symbol is known to be one name.
    """
    script = rf"[_^]{_SCRIPT}|{_TICK}|{_LOWERED}"
    match = re.fullmatch(rf"((?:{_LETTER} *)*{_HEAD})((?:{script})*+)", name)
    return (match[1], re.findall(script, match[2])) if match else None


def parameter(name: str) -> sp.Symbol | sp.Indexed:
    """The SymPy object for a name in an expression."""
    if match := _INDEXED.fullmatch(name):
        return sp.Indexed(match[1], *map(int, match[2].split(",")))
    return sp.Symbol(name)


def parameters_in(expressions: Collection[sp.Expr]) -> set[sp.Symbol]:
    """The free symbols, where k[1,2] counts as one and its k as none."""
    found = {s for x in expressions for s in x.free_symbols}
    indexed = {s: sp.Dummy() for s in found if isinstance(s, sp.Indexed)}
    if not indexed:
        return found
    others = found & {s for x in expressions for s in x.xreplace(indexed).free_symbols}
    for whole in indexed:
        if clash := others & whole.free_symbols:
            raise InputError(
                f"{listing(clash)} is both a parameter and a part of {shorten(whole)}; rename one"
            )
    return others | set(indexed)


def bare(name: str) -> str:
    """A name without the braces, spaces and backslashes in which its spellings differ."""
    composed = unicodedata.normalize("NFC", name).replace("−", "-").replace("·", "*")
    return re.sub(r"\\(?:mathrm|textrm|text|rm)\b|[\s{}\\]", "", composed)


def known_name(given: object, known: Collection[str]) -> str | None:
    """The name that is meant: the one given, or the only one that is another spelling of it."""
    name = given.name if isinstance(given, sp.Symbol) else str(given)
    if name in known:
        return name
    alike = [x for x in known if bare(x) == bare(name)]
    return alike[0] if len(alike) == 1 else None
