"""The LaTeX for parameter names and for users' text."""

import re
import unicodedata

from sympy.core.alphabets import greeks

# LaTeX has no command for a Greek letter that looks like a Latin one.
_GREEK = [name for name in greeks if name != "omicron"]
_GREEK += [
    "Gamma",
    "Delta",
    "Theta",
    "Lambda",
    "Xi",
    "Pi",
    "Sigma",
    "Upsilon",
    "Phi",
    "Psi",
    "Omega",
]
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
}


def _greek(character: str) -> str | None:
    """The LaTeX command for a Greek letter, if the character is one."""
    words = unicodedata.name(unicodedata.normalize("NFKC", character)[0], "").split()
    if words[:1] != ["GREEK"]:
        return None
    name = words[-1].lower().replace("lamda", "lambda")
    name = name.capitalize() if "CAPITAL" in words else name
    return "\\" + name if name in _GREEK else None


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
    if name in _GREEK:
        return "\\" + name
    if name.isascii() and (name.isdigit() or (len(name) == 1 and name.isalpha())):
        return name
    # A difference, such as dmu, deltaG or Δμ.
    if match := re.fullmatch(rf"(?:d|[dD]elta|Δ)({'|'.join(_GREEK)}|[A-Z]|[α-ωµ])", name):
        change = word(match[1])
        return r"\Delta" + ("" if change.startswith("\\") else " ") + change
    if len(name) == 1 and (letter := _greek(name)):
        return letter
    return rf"\mathrm{{{name}}}" if name.isascii() and name.isalnum() else rf"\text{{{text(name)}}}"


def symbol(name: str) -> str:
    r"""A parameter in the paper's notation: a12 is a_{12}, dmu is \Delta\mu."""
    if numeral := re.fullmatch(r"([\d.]+)(?:[eE]\+?(-?)0*(\d+))?", name):
        digits, sign, power = numeral.groups()
        front = "" if digits == "1" else rf"{digits} \cdot "
        return f"{front}10^{{{sign}{power}}}" if power else digits
    match = re.fullmatch(r"([^\W\d_]+)(\d*)((?:_[^\W_]+)*)", name)
    if not match:
        return rf"\text{{{text(name)}}}"
    indices = [word(part) for part in (match[2], *match[3].split("_")) if part]
    return word(match[1]) + (f"_{{{','.join(indices)}}}" if indices else "")
