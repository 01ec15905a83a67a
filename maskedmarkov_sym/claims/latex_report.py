"""Verdicts as LaTeX, printed from the expressions that were checked."""

from collections.abc import Iterable, Sequence

from ..printing.derivation import display, document
from ..printing.latex_printer import Printer
from ..printing.line_breaking import Layout
from ..printing.notation import text
from ..printing.widths import width
from .counterexample import Counterexample
from .statements import Relation, readable
from .verdict import Verdict

_SIGNS = {"==": "=", ">=": r"\geq", "<=": r"\leq", ">": ">", "<": "<"}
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
    """The lines of an `align` for one statement."""
    left, right, sign = readable(statement.left), readable(statement.right), _SIGNS[statement.kind]
    if width(Printer({}).doprint(left)) <= _SHORT_SIDE:
        rows = Layout([(left, right)], {}, _LINE).rows(left, right, sign)
    else:
        layout = Layout([(None, left), (None, right)], {}, _LINE)
        if layout.width(left) + layout.width(right) < layout.room:
            return [f"&{layout.printer.doprint(left)} {sign} {layout.printer.doprint(right)}"]
        # Each side starts a line, and the parts that were named to make it fit follow both.
        (first, *before), (second, *after) = (layout.rows(None, side) for side in (left, right))
        second[0] = second[0].replace("&", rf"&\quad {sign} ", 1)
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


def _where(verdict: Verdict) -> str:
    claim, numbers = verdict._claim, ", ".join(f"({x})" for x in verdict.equations)
    if numbers:
        return f"Eqs. {numbers}" if len(verdict.equations) > 1 else f"Eq. {numbers}"
    return "an extension of the paper" if claim.extension else f"the text near Eq. ({claim.near})"


def _proof(verdict: Verdict) -> list[str]:
    claim = verdict._claim
    parts = ["", r"\medskip\emph{Proof.}", *_sentence("Principles", claim.principles)]
    parts += _sentence("Lemmas", (lemma.id for lemma in claim.uses))
    for step in verdict._lines:
        left, right = step.relation.sides
        if left == right and left.is_Atom:
            parts.append(text(f"{step.text} (Both sides are {left}.)"))
        elif (step.relation,) == claim.statements:  # it stands just above
            parts.append(text(step.text))
        else:
            parts += [text(step.text), display(_lines(step.relation))]
    return parts


def section(verdict: Verdict) -> str:
    """One claim with its evidence."""
    claim, found = verdict._claim, verdict.counterexample
    surprise = "" if verdict.as_recorded else f" (recorded as {claim.expected})"
    title = f"Refuted: {claim.title}" if found else claim.title
    parts = [
        rf"\subsection*{{\raggedright {text(title)}}}",
        rf"\texttt{{{claim.id}}}, {text(_where(verdict))}: \textbf{{{verdict.status}}}{surprise}.",
        *(display(_lines(statement)) for statement in claim.statements),
    ]
    if claim.remark:
        parts.append(text(claim.remark))
    parts += _sentence("Counterexample" if found else "Scope", [verdict.scope])
    if found:
        parts += _counterexample(found)
    if erratum := claim.erratum:
        parts.append(
            rf"\emph{{{erratum.kind.capitalize()}.}} {text(erratum.explanation)} "
            rf"What holds is \texttt{{{erratum.corrected}}}."
        )
    if verdict._lines:
        parts += _proof(verdict)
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
