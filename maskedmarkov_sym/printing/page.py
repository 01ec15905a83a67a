"""The width of the line that formulas and tables must fit, and a page that has it."""

import re

from ..errors import InputError, shorten

# In em. The narrowest standard page, `article` at 12 pt, is 32.5 em wide.
PAGE = 31.0
COLUMN = 24.6  # Physical Review's: 246 pt, in 10 pt type
_NAMES = {"page": PAGE, "one-column": PAGE, "column": COLUMN, "two-column": COLUMN}
_EM_PER_UNIT = {"em": 1.0, "pt": 0.1, "mm": 0.284527, "cm": 2.84527, "in": 7.227}  # in 10 pt type
_NARROWEST, _WIDEST = 15.0, 200.0


def line_width(width: str | None) -> float:
    """In em, from a name or a length as the user gives it."""
    if width is None:
        return PAGE
    given = str(width).strip().lower()
    if given in _NAMES:
        return _NAMES[given]
    length = re.fullmatch(rf"(\d+\.?\d*|\.\d+) *({'|'.join(_EM_PER_UNIT)})", given)
    if not length:
        raise InputError(
            f"cannot read the width '{shorten(width)}'; use page (or one-column), column (or "
            "two-column), or a length in pt, cm, mm, in or em, such as 8.6cm"
        )
    line = float(length[1]) * _EM_PER_UNIT[length[2]]
    if not _NARROWEST <= line <= _WIDEST:
        raise InputError(
            f"the width is {shorten(width)}; choose one from {10 * _NARROWEST:.0f}pt "
            f"to {10 * _WIDEST:.0f}pt"
        )
    return line


def preamble(line: float) -> str:
    """Ordinary paper by default, and else 10 pt type on paper that is cut to the line."""
    size, geometry = 11, "margin=2.5cm"
    if line != PAGE:
        size, geometry = 10, f"paperwidth={10 * line + 144:.2f}pt,textwidth={10 * line:.2f}pt"
    return "\n".join(
        [
            rf"\documentclass[{size}pt]{{article}}",
            r"\usepackage{amsmath}",
            rf"\usepackage[{geometry}]{{geometry}}",
            r"\setlength{\parindent}{0pt}",
            r"\setlength{\emergencystretch}{4em}",
            r"\begin{document}",
        ]
    )
