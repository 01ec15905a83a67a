"""A chain's states, classes and rates, in TikZ."""

import re

import numpy as np
import sympy as sp

from ..errors import InputError, shorten
from ..host import default_arithmetic
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps, require_chain
from ..printing import notation
from ..printing.latex_printer import Printer
from ..printing.widths import text_width, width
from .cycle import Cycle, cycle_edges
from .layout import Points
from .picture import HIGHLIGHT, Line, Picture, arrange, shades

_EM = 9.3  # in points, of the 9 pt type that the picture sets
_LONGEST_RATE = 6.5  # em
_MOST_ARROWS = 3000  # TeX's memory holds these, and a planar network of 500 states has fewer.
_MOST_LEGEND_ROWS = 60
_OPENING = r"""\begin{tikzpicture}[x=1pt, y=1pt, >=stealth, font=\fontsize{9}{11}\selectfont,
  state/.style={circle, draw, inner sep=0pt, minimum size=%.1fpt},
  jump/.style={->, semithick, shorten <=1pt, shorten >=1pt},
  rate/.style={inner sep=0.5pt, fill=white},
  on cycle/.style={very thick, draw=%s}]"""
# The page is cut to the picture without `standalone`, which a small TeX installation lacks.
_DOCUMENT = r"""\documentclass{article}
\usepackage{amsmath,tikz}
\newsavebox{\network}
\begin{document}
\begin{lrbox}{\network}
%s
\end{lrbox}
\pdfpagewidth=\dimexpr\wd\network+12pt\relax
\pdfpageheight=\dimexpr\ht\network+\dp\network+12pt\relax
\hoffset=\dimexpr6pt-1in\relax \voffset=\hoffset
\shipout\box\network
\end{document}"""


@default_arithmetic()
def tikz(chain: MaskedChain, cycle: Cycle | None = None, *, document: bool = False) -> str:
    r"""The network as a `tikzpicture`, which needs the packages `tikz` and `amsmath`.

    Each direction and channel is an arrow with its rate or probability, in which parameters stay
    symbols. A long one gets a name, which a legend defines. Hidden classes are shaded, and the
    chance to stay is left out. The states stand as in `plot`.

    Parameters
    ----------
    chain
        The model. Its parameters need no values.
    cycle
        A cycle to highlight, as a list of states or as text such as "1,2,3" or "1->2->3". In
        "0:L,1:R", the state 0 is left by the channel L.
    document
        Whether to give a whole file for pdflatex, with the page cut to the picture.

    Returns
    -------
    str
        The LaTeX source. Its styles `state`, `jump`, `rate` and `on cycle` are set at the top.

    Examples
    --------
    >>> print(mm.tikz(mm.example("maser"), cycle="1,3,2"))
    \begin{tikzpicture}...
      \draw[jump, on cycle] (s1...) -- (s3...);
      \node[rate] at (...) {$\gamma_{h} n_{h}$};
    ...
    \end{tikzpicture}
    """
    require_chain(chain)
    marked, names = cycle_edges(chain, cycle), [_text(name) for name in chain.states]
    jumps = [
        (Line(edge, source, 0, back != 0), value)
        for edge in chain.network.edges
        for source, value, back in (
            (edge.i, edge.backward, edge.forward),
            (edge.j, edge.forward, edge.backward),
        )
        if value != 0
    ]
    if len(jumps) > _MOST_ARROWS:
        raise InputError(
            f"the network has {len(jumps):,} transitions, and TeX can draw {_MOST_ARROWS:,}; "
            "use plot(), or draw it as .pdf, .png or .svg"
        )
    texts = [_texts(chain, line, value) for line, value in jumps]
    lines = [line._replace(label=_size(label)) for (line, _), (label, _, _) in zip(jumps, texts)]
    picture = arrange(chain, lines, list(map(_size, names)))
    rows, legend = _states(chain, picture, names), []
    for line, curve, spot, (label, definition, is_named) in zip(
        lines, picture.curves, picture.labels, texts
    ):
        style = "jump, on cycle" if marked.get(line.edge) == line.source else "jump"
        rows.append(rf"\draw[{style}] {_path(picture, line, curve)};")
        if spot is not None:
            rows.append(rf"\node[rate] at {_point(spot)} {{{label}}};")
        if spot is None or is_named:
            legend.append(definition)
    # Labels come after all arrows, so that none is struck through.
    rows.sort(key=lambda row: row.startswith(r"\node[rate]"))
    rows += _legend(chain, picture, legend)
    opening = _OPENING % (2 * picture.radius, _colour(HIGHLIGHT))
    body = "\n  ".join([opening, *rows]) + "\n\\end{tikzpicture}"
    return _DOCUMENT % body if document else body


def _texts(chain: MaskedChain, line: Line, value: sp.Expr) -> tuple[str, str, bool]:
    """An arrow's label, its row for the legend, and whether the label needs that row."""
    printer, channel = Printer({}), _text(line.edge.channel or "")
    rate = printer.doprint(chain.network.written.get(value, value))
    source, target = (_text(chain.states[x]) for x in (line.source, line.target))
    name = rf"{'k' if chain.continuous else 'p'}_{{\text{{{source}}} \to \text{{{target}}}}}"
    name += rf"^{{\text{{{channel}}}}}" if channel else ""
    definition = rf"$\displaystyle {name} = {rate}$"
    if value.is_Rational and width(rate) > _LONGEST_RATE:
        rate = r"{\approx}" + notation.symbol(str(value.evalf(3)))
    elif (
        width(rate) > _LONGEST_RATE or r"\begin" in rate or re.search(r"\\frac.*(\^|\\frac)", rate)
    ):
        return f"${name}$", definition, True
    return f"{channel}: ${rate}$" if channel else f"${rate}$", definition, False


def _states(chain: MaskedChain, picture: Picture, names: list[str]) -> list[str]:
    fills = {k: f", fill={_colour(colour)}" for _, states, colour in shades(chain) for k in states}
    rows = []
    for k, (place, spot, name) in enumerate(zip(picture.places, picture.names, names)):
        inside = name if spot == place else ""
        rows.append(rf"\node[state{fills.get(k, '')}] (s{k + 1}) at {_point(place)} {{{inside}}};")
        if not inside:
            rows.append(f"% {name}" if spot is None else rf"\node at {_point(spot)} {{{name}}};")
    return rows


def _path(picture: Picture, line: Line, curve: Points) -> str:
    start, end = (
        f"(s{state + 1}.{round(np.angle(point - picture.places[state], deg=True)) % 360})"
        for state, point in ((line.source, curve[0]), (line.target, curve[2]))
    )
    if abs(curve @ [1, -2, 1]) < 0.1:
        return f"{start} -- {end}"
    first, second = map(_point, (curve[[0, 2]] + 2 * curve[1]) / 3)  # the same curve as a cubic
    return f"{start} .. controls {first} and {second} .. {end}"


def _legend(chain: MaskedChain, picture: Picture, definitions: list[str]) -> list[str]:
    """The classes and the named rates, below the picture. Too many for a page become comments."""
    keys = [
        rf"\mbox{{\tikz\draw[fill={_colour(colour)}] circle (3pt); {_text(name)}}}"
        for name, _, colour in shades(chain)
        if has_several_lumps(chain)
    ]
    shown = definitions if len(definitions) <= _MOST_LEGEND_ROWS else []
    rows = [f"% {x}" for x in definitions[len(shown) :]]
    if keys or shown:
        low, high = picture.corners
        below = _point(complex((low + high).real / 2, low.imag - 4))
        needed = sum(_size(x).real for x in shown) + 30 * len(keys)
        room = max((high - low).real, min(needed, 340))
        rows += [rf"\node[below, text width={room:.0f}pt, align=flush center] at {below} {{"]
        rows += [r"  \lineskiplimit=5pt \lineskip=5pt", "  " + r" \quad ".join(keys) + r"\par"]
        # A definition is broken only if it is longer than a line.
        whole = (rf"\mbox{{{x}}}" if _size(x).real < room else x for x in shown)
        rows += [*(rf"  {x} \qquad" for x in whole), r"\par};"]
    return rows


def _text(words: str) -> str:
    return notation.text(shorten(words, 40))


def _size(latex: str) -> complex:
    is_tall = any(x in latex for x in (r"\frac", r"\sqrt", r"\left", r"}^{\text"))
    return _EM * complex(text_width(latex), 1.8 if is_tall else 1.2)


def _point(z: complex) -> str:
    return f"({z.real:z.1f}, {z.imag:z.1f})"


def _colour(code: str) -> str:
    return "{{rgb,255:red,{};green,{};blue,{}}}".format(*bytes.fromhex(code[1:]))
