"""Verdicts as LaTeX, printed from the expressions that were checked."""

from collections.abc import Iterable, Sequence

from ..printing.derivation import display, document
from ..printing.latex_printer import Printer
from ..printing.line_breaking import Layout
from ..printing.notation import text
from ..printing.widths import width
from .claim import Counterexample, Verdict
from .language import RELATIONS, Relation

_SHORT_SIDE = 8.0  # in em; a longer left side gets a line of its own
_LINE = 39.0  # of the page that `document` sets up
_TITLE = "Machine verification of J. Ehrich's paper, arXiv:2105.08803"
_PREFACE = r"""
A claim is \emph{proved} if it holds for every size: each step shown reduces to zero by
computer algebra, and the words between the steps lean only on the principles and lemmas named.
It is \emph{checked} if it holds exactly for the sizes stated, \emph{tested} if samples gave no
counterexample, and \emph{refuted} if an exact chain contradicts it. The matrix has $K$ states,
$v$ visible and $m$ hidden, and $a_{ij}$ is the probability of $j \to i$.
"""


def _lines(statement: Relation) -> list[str]:
    left, right, kind = statement
    if width(Printer({}).doprint(left)) <= _SHORT_SIDE:
        rows = Layout([(left, right)], {}, _LINE).rows(left, right, RELATIONS[kind])
    else:
        layout = Layout([(None, left), (None, right)], {}, _LINE)
        if layout.width(left) + layout.width(right) < layout.room:
            return [
                f"&{layout.printer.doprint(left)} {RELATIONS[kind]} {layout.printer.doprint(right)}"
            ]
        (first, *before), (second, *after) = (layout.rows(None, side) for side in (left, right))
        second[0] = second[0].replace("&", rf"&\quad {RELATIONS[kind]} ", 1)
        rows = [first, second, *before, *after]
    return [line for row in rows for line in row]


def _sentence(lead: str, items: Iterable[str]) -> list[str]:
    found = "; ".join(items)
    return [text(f"{lead}: {found}.")] if found else []


def _counterexample(found: Counterexample) -> list[str]:
    at = ", ".join(f"{name} = {value}" for name, value in found.values.items())
    lead = f"At {at} the" if at else "The"
    matrix = Layout([], {}).rows(None, found.chain.matrix)
    return [
        text(f"With the first {len(found.chain.visible)} states visible, take the matrix"),
        display([line for row in matrix for line in row]),
        text(f"{lead} left side is {found.left} and the right {found.right}."),
    ]


def section(verdict: Verdict) -> str:
    """One claim with its evidence."""
    claim = verdict._claim
    numbers = verdict.equations
    where = f"Eq{'s' * (len(numbers) > 1)}. {', '.join(f'({x})' for x in numbers)}"
    if not numbers:
        where = (
            "an extension of the paper" if claim.extension else f"the text near Eq. ({claim.near})"
        )
    surprise = "" if verdict.as_recorded else f" (recorded as {claim.expected})"
    title = "Refuted: " * bool(verdict.counterexample) + claim.title
    parts = [
        rf"\subsection*{{\raggedright {text(title)}}}",
        rf"\texttt{{{claim.id}}}, {text(where)}: \textbf{{{verdict.status}}}{surprise}.",
        *(display(_lines(statement)) for statement in claim.statements),
        *([text(claim.remark)] if claim.remark else []),
        *_sentence("Counterexample" if verdict.counterexample else "Scope", [verdict.scope]),
    ]
    if verdict.counterexample:
        parts += _counterexample(verdict.counterexample)
    if erratum := claim.erratum:
        parts.append(
            rf"\emph{{{erratum.kind.capitalize()}.}} {text(erratum.explanation)} "
            rf"What holds is \texttt{{{erratum.corrected}}}."
        )
    if verdict._steps:
        parts += ["", r"\medskip\emph{Proof.}", *_sentence("Principles", claim.principles)]
        parts += _sentence("Lemmas", (lemma.id for lemma in claim.uses))
    for step in verdict._steps:
        left, right, _ = step.equation
        restated = (step.equation,) == claim.statements
        if left == right and left.is_Atom:
            parts.append(text(f"{step.text} (Both sides are {left}.)"))
        else:
            parts += [text(step.text), *([] if restated else [display(_lines(step.equation))])]
    return "\n".join(parts)


def report(verdicts: Sequence[Verdict]) -> str:
    """A table of all verdicts, and then each with its evidence."""
    table = (
        rf"\texttt{{{x.id}}} \> {x._claim.place.replace('-', '--')} \> {x.status} \\"
        for x in verdicts
    )
    overview = [
        r"\begin{tabbing}",
        r"\hspace{17em}\=\hspace{17em}\=\kill",
        *table,
        r"\end{tabbing}",
    ]
    return document(_TITLE, _PREFACE, "\n".join(overview), *map(section, verdicts))
