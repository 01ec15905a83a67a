"""How wide a piece of LaTeX prints, estimated without running LaTeX.

All widths are in em, and are those of Computer Modern, rounded up. Times is narrower.
"""

import re
from collections.abc import Iterator
from itertools import zip_longest

_TOKEN = re.compile(r"\\\\(?:\[\w+\])?|\\(?:begin|end)\{\w+\}|\\[a-zA-Z]+|\\.|.")
_SILENT = re.compile(
    r"\\(mathrm|mathit|mathcal|ensuremath|tilde|bar|hat|dot|vec|limits|substack|displaystyle)"
)
_FIXED_BRACKET = re.compile(r"\\([bB]igg?)[lr]?")
_TALL = re.compile(r"\\(frac|binom|sum|prod|int|sqrt|begin|bigg)")
_FUNCTION = re.compile(r"\\(ln|log|exp|min|max|det|(arc)?(sin|cos|tan|cot)h?)")
_SCALES = 1.0, 0.84, 0.78  # of the line, of a subscript, and of a subscript's subscript
_UNKNOWN = 1.6  # any other command: an arrow with its spaces is no wider

_GLYPHS = {
    glyph: size
    for size, glyphs in {
        0.17: r"\,",
        0.28: r"[ ] . | ; : ! \; \:",
        0.40: r"( ) i l t ' \iota",
        0.50: r"0 1 2 3 4 5 6 7 8 9 / * c e j r s , \{ \} \_ \epsilon \delta \theta \dagger"
        r" \ddagger",
        0.56: r"a b d g k o p q v y z I \zeta \eta \nu \xi \rho \tau",
        0.61: r"f h n u x \gamma \kappa \lambda \mu \pi \sigma \phi",
        0.70: r"J L S \alpha \beta \chi \psi \omega \upsilon \Gamma \Lambda \Xi",
        0.81: r"w A B C E F G O P Q R T U V Y Z \Theta \Pi \Sigma \Upsilon \Phi \Psi \Omega",
        0.93: r"m D H K N X \Delta",
        1.09: r"M W \infty \quad",
        1.65: r"\sum \prod \int",
        2.00: r"\qquad",
    }.items()
    for glyph in glyphs.split()
} | {"\\ ": 0.34}
# An operator's own width, and the space around it, which a subscript leaves out.
_OPERATORS = (
    dict.fromkeys(("+", "-", r"\times", r"\pm", r"\wedge", r"\vee"), (0.78, 0.45))
    | dict.fromkeys(("=", "<", ">", r"\geq", r"\leq", r"\neq", r"\approx"), (0.78, 0.56))
    | {r"\cdot": (0.28, 0.45), r"\to": (1.0, 0.56)}
)


def width(latex: str) -> float:
    """An estimate, on the high side, of the width of a displayed formula."""
    return _Ruler(latex).group(0)


def text_width(latex: str) -> float:
    """The same for running text, which may hold formulas between dollar signs."""
    parts = re.split(r"(?<!\\)\$", latex)
    return sum(width(x if k % 2 else rf"\text{{{x}}}") for k, x in enumerate(parts))


def _bracket_pairs(tokens: list[str]) -> Iterator[float]:
    r"""The width of each \left … \right pair, as they close. They grow with what they hold."""
    opened = []
    for k, token in enumerate(tokens):
        if token == r"\left":
            opened.append(k)
        elif token == r"\right":
            inside = "".join(tokens[opened.pop() : k])
            yield 2.15 if _TALL.search(inside) else 1.55 if "^" in inside else 1.25


class _Ruler:
    """Reads a formula once, from left to right. `depth` counts the levels of subscripts."""

    def __init__(self, latex: str) -> None:
        tokens = _TOKEN.findall(latex)
        self._tokens = iter(tokens)
        self._pairs = iter(_bracket_pairs(tokens))

    def group(self, depth: int, text: bool = False) -> float:
        """Up to the closing brace, or the end of a matrix or of a list of cases."""
        rows, script = [[0.0]], 0.0
        for token in self._tokens:
            if token == "}" or token.startswith(r"\end{"):
                break
            if token.startswith("\\\\"):
                rows.append([0.0])
            elif token == "&":
                rows[-1].append(1.0)  # the gap between columns
            elif token in ("^", "_"):  # a subscript and a superscript stand above each other
                size = self._argument(min(depth + 1, 2)) + 0.05
                rows[-1][-1] += max(size - script, 0.0)
                script = 0.0 if script else size
                continue
            else:
                rows[-1][-1] += self._token(token, depth, text)
            script = 0.0
        return sum(map(max, zip_longest(*rows, fillvalue=0.0)))

    def _argument(self, depth: int, text: bool = False) -> float:
        return self._token(next((x for x in self._tokens if x != " "), " "), depth, text)

    def _token(self, token: str, depth: int, text: bool) -> float:
        """One token, with any arguments that it takes."""
        scale = _SCALES[depth]
        if token == "{":
            return self.group(depth, text)
        if token == " ":
            return 0.45 * scale if text else 0.0
        if token.startswith(r"\begin{"):
            return self.group(depth) + 2.2
        if token in (r"\frac", r"\binom"):
            around = 0.25 if token == r"\frac" else 1.8
            return max(self._argument(depth), self._argument(depth)) + around
        if token == r"\text":
            return self._argument(depth, text=True)
        if token in (r"\mathbf", r"\boldsymbol"):
            return 1.2 * self._argument(depth)
        if token == r"\operatorname":
            return self._argument(depth) + 0.34
        if token in (r"\left", r"\right"):
            self._argument(depth)
            return next(self._pairs) if token == r"\right" else 0.0
        if fixed := _FIXED_BRACKET.fullmatch(token):
            self._argument(depth)
            return 0.48 if fixed[1] == "big" else 0.8
        if _FUNCTION.fullmatch(token):
            return scale * sum(_GLYPHS[letter] for letter in token[1:]) + 0.34
        if token in _OPERATORS:
            own, space = _OPERATORS[token]
            return scale * own + (0.0 if depth else space)
        if _SILENT.fullmatch(token):
            return 0.0
        return scale * _GLYPHS.get(token, _UNKNOWN if token[1:].isalpha() else 0.9)
