"""The results that are one number: any expression, and the entropies with their series."""

import sympy as sp

from ...arithmetic.short_forms import SHORT, size
from ...errors import listing, shorten
from ...lower_bounds.chain_notes import one_way_transitions
from ...model.chain import MaskedChain
from ...model.expressions import Value
from ...model.inquiries import chosen_parameter, recurrent, unit
from ...printing import notation
from ...printing.derivation import Shown
from ...printing.latex_printer import Printer, Remainder
from ...printing.named_parts import NamedParts
from ...theory.expansion import equilibrium, expansion_coefficients
from ..entries import ENTROPY, RATE, Quantity, Use
from ..formulas import closed_form, in_steps, shown_variable, stepped_form
from ..language.expressions import Expression
from ..operators.sums import Area, Series
from ..operators.times import Laplace
from ..table import ENTROPIES
from .result import Formulas


def derive_expression(expression: Expression, names: NamedParts, steps: bool = False) -> Formulas:
    """A definition keeps its name, and one quantity its notation. Anything else is called X."""
    text, chain = expression.text.strip(), expression.chain
    names.reserve(
        [*expression.own_symbols, *map(sp.Symbol, [*chain.definitions, *chain.constants])]
    )
    name = names.symbol("X")
    title = f"{name} is {shorten(text, 200)}"
    if text in chain.definitions:
        title, name = f"{text} is {shorten(chain.definitions[text], 200)}", sp.Symbol(text)
    elif expression.only:
        title, name = _title(expression.only[0], chain), sp.Symbol(text)
        names.latex[text] = _notation(*expression.only)
    found = (stepped_form if steps else closed_form)(expression, names)
    variables = [
        shown_variable(x, names) for x in expression.variables if x not in expression.values
    ]
    if own := [x for x in expression.own_symbols if x in variables]:
        names.notes.append(f"Kept as symbols of the expression's own: {listing(own)}.")
    if expression.expr.has(Series, Area, Laplace):
        names.notes.append("This holds where its sums and integrals converge.")
    return Formulas(title, [(name, found)], tuple(variables))


def _notation(entry: Quantity, use: Use) -> str:
    """With arrows, so that the order of the indices needs no legend."""
    labels = list(map(notation.word, use.labels))
    channel = f",{labels.pop()}" if entry.indices.endswith(("c", "r")) else ""
    path = r" \to ".join(labels if entry.indices == "…" else reversed(labels))
    argument = "" if use.argument is None else f"({Printer({}).doprint(use.argument)})"
    latex = entry.latex.replace("a_", "k_") if entry.also and use.chain.continuous else entry.latex
    return latex.replace("<>", path + channel) + argument


def _title(entry: Quantity, chain: MaskedChain) -> str:
    per = [unit(chain)] if entry.unit in (RATE, ENTROPY) else []
    source = [] if entry.source.startswith("docs/") else [entry.source]
    return ", ".join([entry.words, *source, *per])


def _symbol(entry: Quantity, names: NamedParts) -> sp.Symbol:
    symbol = names.symbol(entry.name)
    names.latex[symbol.name] = entry.latex
    return symbol


def derive_entropy(
    entry: Quantity, chain: MaskedChain, names: NamedParts, steps: bool = False
) -> Formulas:
    assert entry.closed_form
    expr = entry.definition(Use(chain, entry.name))  # It refuses a chain that has no such value.
    found = in_steps(chain, names, [expr])[0] if steps else entry.closed_form(chain, names)
    if found is sp.oo:
        if chain.channels and not entry.bound:
            names.notes.append(f"There is no reverse for {one_way_transitions(recurrent(chain))}.")
        names.notes.append("A transition has no reverse, so the value is infinite.")
    return Formulas(_title(entry, chain), [(_symbol(entry, names), found)])


def derive_expansion(
    chain: MaskedChain,
    names: NamedParts,
    quantity: str,
    parameter: str | sp.Symbol,
    order: int,
    around: Value | None,
) -> Formulas:
    symbol = chosen_parameter(chain, parameter, "expand in with --expand")
    point = equilibrium(chain, symbol, around)
    terms = [
        (names.define(names.symbol("c", str(k)), x) if size(x) > SHORT else x)
        * (symbol - point) ** k
        for k, x in enumerate(expansion_coefficients(chain, names, quantity, symbol, point, order))
        if x != 0
    ]
    entry = ENTROPIES[quantity.replace("-", "_")]
    name = _symbol(entry, names)
    equations = [(name, sp.Add(*terms))]
    printed = sp.Add(
        *terms or [sp.S.Zero], Remainder((symbol - point) ** (order + 1)), evaluate=False
    )
    if any(
        value.has(sp.Sum, sp.Integral) for _, value in [*equations, *names.needed_by(equations)]
    ):
        names.notes.append("x^(k)_ij is the coefficient of order k of the flux p_ij p_j.")
    title = f"{_title(entry, chain)}, to order {order} around equilibrium"
    return Formulas(title, equations, shown=Shown([(name, printed)], names.needed_by(equations)))
