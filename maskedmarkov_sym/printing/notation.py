"""The LaTeX for parameter names and for users' text."""

import re
import unicodedata
from functools import lru_cache

from ..model.names import GREEK, head_and_scripts

_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
}
_MATH = {
    "≥": r"\geq",
    "≤": r"\leq",
    "≠": r"\neq",
    "→": r"\to",
    "−": "-",
    "×": r"\times",
    "∞": r"\infty",
    "≈": r"\approx",
    "·": r"\cdot",
    "…": r"\ldots",
    "′": "'",
    "‡": r"\ddagger",
    "†": r"\dagger",
}
_RAISED = {"'": r"\prime", "′": r"\prime", "°": r"\circ", "⁺": "+", "⁻": "-"}
_LOWERED = str.maketrans("₀₁₂₃₄₅₆₇₈₉₊₋", "0123456789+-")


def _greek(character: str) -> str | None:
    """The LaTeX command for a Greek letter, if the character is one."""
    words = unicodedata.name(unicodedata.normalize("NFKC", character)[0], "").split()
    if words[:1] != ["GREEK"]:
        return None
    name = words[-1].lower().replace("lamda", "lambda")
    name = name.capitalize() if "CAPITAL" in words else name
    return "\\" + name if name in GREEK else None


def text(words: str) -> str:
    """Any text, escaped so that pdflatex prints it and runs none of it."""
    pieces = []
    for c in words:
        if c in _ESCAPES or (c.isascii() and c.isprintable()):
            pieces.append(_ESCAPES.get(c, c))
        elif symbol := _MATH.get(c) or _greek(c):
            pieces.append(rf"\ensuremath{{{symbol}}}")
        else:
            plain = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", c)))
            pieces.append(plain if plain and plain.isascii() else f"[U+{ord(c):04X}]")
    return "".join(pieces)


def word(name: str) -> str:
    """One word of a name, in math mode."""
    if name in GREEK:
        return "\\" + name
    if name.isascii() and (name.isdigit() or (len(name) == 1 and name.isalpha())):
        return name
    # A difference, such as dmu, deltaG or Δμ.
    if match := re.fullmatch(rf"(?:d|[dD]elta|Δ)({'|'.join(GREEK)}|[A-Z]|[α-ωµ])", name):
        change = word(match[1])
        return r"\Delta" + ("" if change.startswith("\\") else " ") + change
    if len(name) == 1 and (letter := _greek(name)):
        return letter
    return rf"\mathrm{{{name}}}" if name.isascii() and name.isalnum() else rf"\text{{{text(name)}}}"


@lru_cache(maxsize=4096)
def symbol(name: str) -> str:
    r"""A parameter in the paper's notation: a12 is a_{12}, dmu is \Delta\mu."""
    if numeral := re.fullmatch(r"([\d.]+)(?:[eE]\+?(-?)0*(\d+))?", name):
        digits, sign, power = numeral.groups()
        front = "" if digits == "1" else rf"{digits} \cdot "
        return f"{front}10^{{{sign}{power}}}" if power else digits
    if name == "e":  # in italics it would be Euler's number
        return r"\mathsf{e}"
    parts = head_and_scripts(name)
    if parts is None:
        return rf"\text{{{text(name)}}}"
    head, scripts = parts
    if numbered := re.fullmatch(r"([^\W\d_]+?)(\d+|[₀-₉]+)", head):
        head, scripts = numbered[1], ["_" + numbered[2].translate(_LOWERED), *scripts]
    lower = [x for x in scripts if x[0] in "_₊₋"]
    upper = [x for x in scripts if x not in lower]
    return _head(head) + _scripts("_", lower, ",") + _scripts("^", upper, " ")


def _head(head: str) -> str:
    if head.isalnum():
        return word(head)
    letters, bracket, species = head.partition("[")
    if not bracket:  # as in \Delta G, or \Delta Gact
        return _as_written(re.sub(r"(?<= )[a-zA-Z]{2,}$", lambda x: word(x[0]), head))
    # A concentration holds a chemical formula, which is upright.
    inside = _as_written(species[:-1])
    if not re.fullmatch(r"\\(?:math|text)[a-z]*\{[^{}]*\}", inside):
        inside = rf"\mathrm{{{inside}}}"
    # Braces keep LaTeX from taking [S] for an option of what comes before it.
    return f"{letters}{{[{inside}]}}"


def _scripts(place: str, scripts: list[str], separator: str) -> str:
    """All subscripts or all superscripts as one, since LaTeX takes no second."""
    if not scripts:
        return ""
    if len(scripts) == 1 and re.fullmatch(r"[_^](?:[-+*]|\\(?!m[ai])[a-zA-Z]+)", scripts[0]):
        return scripts[0]
    inside = []
    for script in scripts:
        body = script.removeprefix(place).translate(_LOWERED)
        body = _RAISED.get(body, body)
        inside.append(word(body) if body.isalnum() else _as_written(_without_braces(body)))
    return f"{place}{{{separator.join(inside)}}}"


def _without_braces(group: str) -> str:
    return group[1:-1] if group.startswith("{") else group


def _as_written(latex: str) -> str:
    """LaTeX that `head_and_scripts` has admitted, with commands for what is not ASCII."""

    def command(c: str) -> str:
        return _MATH.get(c) or _RAISED.get(c) or _greek(c) or rf"\text{{{text(c)}}}"

    return "".join(c if c.isascii() else f"{{{command(c)}}}" for c in latex)


def indexed(base: str, indices: list[str]) -> str:
    """SymPy's k[1, 2] as k_{1,2}. The indices are LaTeX already."""
    head = symbol(base)
    return (f"{{{head}}}" if "_" in head else head) + f"_{{{','.join(indices)}}}"
