"""Verdicts as LaTeX, printed from the expressions that were checked, in lines that fit a page."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import sympy as sp

from ...kernel.axioms import AXIOMS
from ...kernel.language import Fact, Relation
from ...model.chain import MaskedChain
from ...model.inquiries import has_several_lumps
from ...printing.derivation import display, document
from ...printing.line_breaking import Layout
from ...printing.notation import text
from ...printing.widths import width
from ...quantities.statements import readable
from ..counterexample import Counterexample
from ..verdict import Verdict
from . import glossary
from .formulas import LATEX, as_latex, expressions, legible, listed

_LINE = 41.0  # in em, of the page that `document` sets up
_MATRICES = "BCGHJPSV"
# A letter with an index, or one that stands alone and is no English word.
_SYMBOL = re.compile(
    r"(?<![\w'.])(?:(ΔΣ|[^\W\d_])(?:_([A-Za-z0-9]+)|([₀-₉]+))|([b-zB-HJ-Z])(?![\w.]\w|\w))"
)
_TITLE = "Machine verification of J. Ehrich's paper, arXiv:2105.08803"
_PREFACE = r"""
A claim is \emph{proved} if a small kernel has derived that very statement by its rules, for the
whole range shown, from the assumptions shown and the axioms named. The steps that are printed are
the main ones of that derivation; the words beside them are a guide, and nothing rests on them.
A claim is \emph{argued} if computer algebra has checked each step, but words join the steps, and
no machine has checked those. It is \emph{checked} if it holds exactly for the sizes stated,
\emph{tested} if samples gave no counterexample, and \emph{refuted} if an exact chain contradicts
it.

\medskip
A refuted claim is an \emph{erratum} if the paper prints it. It is a \emph{caution} if the paper
does not claim it, or states an assumption that excludes the counterexample. Equation numbers are
the paper's. Each step is set as its left side, then its sign with the reason, then its right side.
"""
_INDICES = r"""Small letters that are not listed are whole numbers that count states,
steps or terms, unless they are defined where they occur. $S \to x$ says that the series $S$
converges to $x$."""
_AXIOMS = r"""These hold for all real $x, y, z, c$, whole numbers $i, j, n, \mathrm{first},
\mathrm{last}$, matrices $X, Y$ and functions $E, F, G$."""
_LONG_FRACTION = re.compile(r"\d+/\d{7,}|\d{7,}/\d+")
_DIGITS = 6


def prose(words: str) -> str:
    """Plain text, with symbols such as n and p_ij set as in the formulas."""
    pieces, done = [], 0
    for match in _SYMBOL.finditer(words):
        letter, index, digits, alone = match.groups()
        if alone:
            symbol = rf"\mathbf{{{alone}}}" if alone in _MATRICES else alone
        else:
            index = index or unicodedata.normalize("NFKD", digits)
            index = rf"\mathrm{{{index}}}" if letter == "ΔΣ" else index
            symbol = f"{text(letter)}_{{{index}}}"
        pieces += [text(words[done : match.start()]), f"${symbol}$"]
        done = match.end()
    return re.sub(r"\b(Eqs?|Fig)\. ", r"\1.~", "".join([*pieces, text(words[done:])]))


def _sides(relation: Relation) -> tuple[list[str], str, list[str], list[str]]:
    """The lines of the left side, the sign, those of the right, and the parts named to fit."""
    left, right, _ = legible(relation)
    layout = Layout([(None, left), (None, right)], {}, _LINE)
    (first, *before), (second, *after) = (layout.rows(None, side) for side in (left, right))
    named = ["&" + line.replace("&", "", 1) for row in (*before, *after) for line in row]
    if named:
        named[0] = named[0].replace("&", r"\text{where}\quad&", 1)
    return first, LATEX.signs[relation.kind], second, named


def displayed(statements: Iterable[Relation]) -> str:
    """Statements below one another, each on one line if it fits."""
    lines = []
    for statement in statements:
        left, sign, right, named = _sides(statement)
        whole = f"{left[0]} {sign} {right[0].removeprefix('&')}"
        if len(left) == len(right) == 1 and width(whole) < _LINE - 4:
            lines.append(whole)
        else:
            lines += [*left, right[0].replace("&", rf"&\quad {sign} ", 1), *right[1:]]
        lines += named
    return display(lines)


def calculation(relation: Relation, reason: str) -> str:
    """One step: its left side, its sign with the reason, and its right side."""
    left, sign, right, named = _sides(relation)
    why = rf"{sign}\quad &\quad\parbox[t]{{32em}}{{\raggedright\small {prose(reason)}\strut}}"
    rows = " \\\\\n".join([*left, why, *right, *named])
    # The empty last column keeps every step at the left margin.
    return f"\\begin{{flalign*}}\n\\quad {rows} &&\n\\end{{flalign*}}"


def _sentence(lead: str, items: Iterable[str]) -> list[str]:
    found = "; ".join(items)
    return [rf"\par\emph{{{lead}:}} {found.removesuffix('.')}."] if found else []


def _value(written: str) -> str:
    """A side of a counterexample, with a long fraction rounded."""
    short = _LONG_FRACTION.sub(lambda x: str(sp.Rational(x[0]).evalf(2 * _DIGITS)), written)
    return prose(short if short == written else f"about {short}")


def _matrix(chain: MaskedChain) -> str:
    """Over a common denominator if that is small, and else rounded."""
    denominator = sp.ilcm(1, *(sp.denom(x) for x in chain.matrix))
    if denominator < 1000:
        whole = LATEX.expression(chain.matrix * denominator)
        return rf"\[ \frac{{1}}{{{denominator}}} {whole} \]"
    rows = (" & ".join(f"{float(x):.{_DIGITS}f}" for x in row) for row in chain.matrix.tolist())
    rounded = r" \\ ".join(rows)
    return rf"\[ \begin{{pmatrix}} {rounded} \end{{pmatrix}} \quad\text{{(shown rounded)}} \]"


def _counterexample(verdict: Verdict, found: Counterexample) -> list[str]:
    claim, chain = verdict._claim, found.chain
    seen = f"the first {len(chain.visible)} states visible"
    if has_several_lumps(chain):
        members = (f"{name} = {{{', '.join(states)}}}" for name, states in chain.classes.items())
        seen = f"the classes {' and '.join(members)}"
    parts = [prose(f"With {seen}, take the matrix"), _matrix(chain)]
    if claim.second_chain:
        parts += ["and as the second chain", _matrix(claim.second_chain())]
    # An index that only the premises run over says nothing about the two sides.
    free = {x.name for statement in claim.statements for x in statement.free_symbols} | {"N"}
    at = ", ".join(f"{name} = {value}" for name, value in found.values.items() if name in free)
    lead = prose(f"At {at} the") if at else "The"
    return [
        *parts,
        f"{lead} left side is {_value(found.left)} and the right {_value(found.right)}.",
    ]


def _where(verdict: Verdict) -> str:
    claim, numbers = verdict._claim, ", ".join(f"({x})" for x in verdict.equations)
    if numbers:
        return f"Eqs. {numbers}" if len(verdict.equations) > 1 else f"Eq. {numbers}"
    return "an extension of the paper" if claim.extension else f"the text near Eq. ({claim.near})"


def _hypotheses(verdict: Verdict) -> list[str]:
    claim = verdict._claim
    parts = _sentence("Range", [listed([legible(x) for x in claim.where], LATEX)])
    if claim.assumptions:
        parts += [r"\par\emph{Assumptions:}", r"\begin{itemize}\raggedright\itemsep0pt"]
        for words, group in groupby(claim.assumptions, key=lambda x: x.words):
            facts = r";\\ ".join(as_latex(x.fact) for x in group)
            parts.append(rf"\item {prose(words)}: {facts}.")
        parts.append(r"\end{itemize}")
    return parts


def _evidence(verdict: Verdict) -> list[str]:
    claim, is_proved = verdict._claim, verdict.status == "proved"
    parts = _sentence("Axioms", map(prose, verdict._axioms))
    if not is_proved:
        parts += _sentence("Taken as known", map(prose, claim.principles))
    parts += _sentence("Lemmas", (rf"\texttt{{{lemma.id}}}" for lemma in claim.uses))
    parts.append(rf"\par\medskip\emph{{{'Proof' if is_proved else 'Argument'}.}}\nopagebreak")
    for reason, relation in verdict._lines:
        if relation.left == relation.right:  # there is no calculation to show
            parts.append(rf"\par {prose(reason)}")
        else:
            parts.append(calculation(relation, reason))
    return parts


def _section(verdict: Verdict) -> str:
    """One claim with its evidence."""
    claim, found = verdict._claim, verdict.counterexample
    surprise = "" if verdict.as_recorded else f" (recorded as {claim.expected})"
    title = f"Refuted: {claim.title}" if found else claim.title
    parts = [
        rf"\subsection*{{\raggedright\boldmath {prose(title)}}}",
        rf"\texttt{{{claim.id}}}, {prose(_where(verdict))}: \textbf{{{verdict.status}}}{surprise}.",
        displayed(claim.statements),
    ]
    if claim.remark:
        parts.append(prose(claim.remark))
    parts += _sentence("Counterexample" if found else "Scope", [prose(verdict.scope)])
    if found:
        parts += _counterexample(verdict, found)
    if claim.correction:
        parts.append(
            rf"\par\emph{{{claim.label.capitalize()}.}} {prose(claim.correction.explanation)} "
            rf"What holds is \texttt{{{claim.correction.corrected}}}."
        )
    parts += _hypotheses(verdict)
    if verdict._lines:
        parts += _evidence(verdict)
    return "\n".join(parts)


def _facts(verdict: Verdict) -> Iterator[Fact]:
    yield from (*verdict._claim.statements, *verdict._claim.hypotheses)
    yield from (line.relation for line in verdict._lines)


def _described(heading: str, lead: str, rows: Iterable[tuple[str, str]]) -> str:
    items = (rf"\par\hangindent2em {head}\quad {words}." for head, words in rows)
    return "\n".join(
        [rf"\subsection*{{{heading}}}", lead, r"\medskip{\raggedright", *items, r"\par}"]
    )


def sections(verdicts: Sequence[Verdict]) -> str:
    """The notation, each claim with its evidence, and the axioms that the proofs use."""
    shown = (readable(x) for y in verdicts for fact in _facts(y) for x in expressions(fact))
    symbols = ((f"${symbol}$", words) for symbol, words in glossary.definitions(shown))
    parts = [_described("Notation", _INDICES, symbols), *map(_section, verdicts)]
    used = {name for verdict in verdicts for name in verdict._axioms}
    if axioms := [(rf"\emph{{{x}:}}", as_latex(AXIOMS[x])) for x in AXIOMS if x in used]:
        parts.append(_described("The kernel's axioms that were used", _AXIOMS, axioms))
    return "\n\n".join(parts)


def report(verdicts: Sequence[Verdict]) -> str:
    """A table of all verdicts, and then each with its evidence."""

    def row(verdict: Verdict) -> str:
        claim = verdict._claim
        label = f", {claim.label.split()[0]}" if claim.label and verdict.as_recorded else ""
        place = claim.place.replace("-", "--")
        return rf"\texttt{{{claim.id}}} \> {place} \> {verdict.status}{label} \\"

    overview = [
        r"\begin{tabbing}",
        r"\hspace{17em}\=\hspace{15em}\=\kill",
        *map(row, verdicts),
        r"\end{tabbing}",
    ]
    return document(_TITLE, _PREFACE, "\n".join(overview), sections(verdicts))
