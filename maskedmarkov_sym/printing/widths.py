"""How wide a piece of LaTeX prints, estimated without running LaTeX."""

import re
from collections.abc import Iterator

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S")
_SILENT = re.compile(
    r"\\(left|right|mathrm|mathbf|text|tilde|bar|hat|top|limits|operatorname|substack)"
)
_WIDTHS = (
    dict.fromkeys("0123456789", 0.5)
    | dict.fromkeys("+-", 1.23)
    | dict.fromkeys(("=", "<", ">", r"\geq", r"\leq", r"\neq", r"\approx", r"\quad"), 1.34)
    | dict.fromkeys("()[]|", 0.72)
    | dict.fromkeys((",", ".", r"\,", r"\;"), 0.4)
    | dict.fromkeys(("m", "w", "M", "W"), 1.0)
    | dict.fromkeys((r"\sum", r"\prod", r"\int", r"\sinh", r"\cosh", r"\tanh", r"\exp"), 2.1)
    | dict.fromkeys((r"\ln", r"\sqrt", r"\sin", r"\cos", r"\cdot", r"\infty"), 1.25)
)


def width(latex: str) -> float:
    """An estimate, on the high side, of the printed width in em."""
    return _group_width(iter(_TOKEN.findall(latex)))


def _group_width(tokens: Iterator[str]) -> float:
    """The widest row up to the closing brace."""
    rows, script = [0.0], 0.0
    for token in tokens:
        if token == "}":
            break
        if token == "\\\\":
            rows.append(0.0)
        size = _token_width(token, tokens)
        if token in ("^", "_"):  # a subscript and a superscript stand above each other
            size, script = max(size - script, 0.0), size
        else:
            script = 0.0
        rows[-1] += size
    return max(rows)


def _token_width(token: str, tokens: Iterator[str]) -> float:
    """The width of one token, with any arguments that it takes from `tokens`."""

    def argument() -> float:
        return _token_width(next(tokens), tokens)

    if token == "{":
        return _group_width(tokens)
    if token in ("^", "_"):
        return 0.8 * argument() + 0.05
    if token == r"\frac":
        return max(argument(), argument()) + 0.25
    if _SILENT.fullmatch(token):
        return 0.0
    return _WIDTHS.get(token, 0.62 if token.islower() else 0.85)
