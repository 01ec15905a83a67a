"""The family of fits, and the stall points: both solve for something."""

import operator

import sympy as sp

from ...errors import listing, shorten
from ...model.chain import MaskedChain
from ...model.inquiries import positive_parameters
from ...model.validation import Transition
from ...printing.derivation import Shown, written_matrix
from ...printing.legend import matrix_order
from ...printing.named_parts import NamedParts
from ...theory.exact_chain import ExactChain
from ...theory.excursions import split
from ...theory.family import (
    Family,
    entry_block,
    exit_and_hidden,
    family_formula,
    has_invertible_jumps,
)
from ...theory.stall import stall_edge, stall_parameter, stall_points
from .result import Formulas


def derive_family(chain: MaskedChain, names: NamedParts) -> Formulas:
    found = family_formula(chain, names)
    title = f"Chains with the same observables, Eqs. (39)-(44), in {listing(found.parameters)}"
    names.legend.append(matrix_order({"states": chain.states}))
    shown = _as_in_the_paper(chain, names, found) if has_invertible_jumps(chain) else None
    return Formulas(title, [(names.symbol("A"), found.matrix)], found.parameters, shown)


def _as_in_the_paper(chain: MaskedChain, names: NamedParts, found: Family) -> Shown:
    """Eqs. (39), (42) and (44) in matrix symbols, and the observables that they need."""
    symbols = [names.symbol(x) for x in ("V", "B", "C", "H", "P(2)", "P(3)")]
    V, B, C, H, two, three = (sp.Symbol(x.name, commutative=False) for x in symbols)
    exit_, block = exit_and_hidden(B, B**-1, two, two**-1 * three, times=operator.mul)
    leaving = [names.symbol("a", "H", j) for j in range(2)]
    one, other, *hidden = names.labels(*range(4))
    first, second, total = map(names.mention, (*found.parameters, leaving[0]))
    names.legend.append(
        f"In each member {first} is the transition {one} -> {hidden[0]}, and {second} is "
        f"{other} -> {hidden[1]}. {total} leads from {one} to either hidden state."
    )
    excursions = ExactChain(chain).excursions
    equations = [
        (names.symbol("A"), sp.ImmutableMatrix([[V, C], [B, H]])),
        (B, sp.ImmutableMatrix(entry_block(leaving, *found.parameters))),
        (C, exit_),
        (H, block),
    ]
    where = [
        (V, split(written_matrix(chain), 2).visible_block),
        *zip(leaving, map(excursions.expr, excursions.entry.sum(axis=0))),
        (two, excursions.matrix(excursions.term(0))),
        (three, excursions.matrix(excursions.term(1))),
    ]
    return Shown(equations, where)


def derive_stall(
    chain: MaskedChain,
    names: NamedParts,
    parameter: str | sp.Symbol | None,
    edge: str | Transition | None,
    channel: str | None,
) -> Formulas:
    symbol = stall_parameter(chain, parameter)
    values, doubt, everywhere = stall_points(chain, symbol, edge, channel)
    between = " and ".join(map(shorten, stall_edge(chain, edge)))
    if channel is not None:
        between += f" in the channel {shorten(channel)}"
    if doubt:
        names.legend.append(doubt)
    if everywhere:
        where = " or ".join(f"{shorten(x, 200)} = 0" for x in everywhere)
        names.notes.append(f"The current is 0 for every {symbol} if {where}.")
    if not values:
        none = "Otherwise no" if everywhere else "No"
        names.notes.append(
            f"{none} value of {symbol} that gives a valid chain stalls this current."
        )
    for value in values:
        if value.is_number and not value.is_Number:
            names.notes.append(f"That is {symbol} = {value.evalf(40).evalf(15)}, rounded.")
    conditions = tuple(values.values())
    assumed = positive_parameters(chain, assume=True) - positive_parameters(chain)
    if assumed:
        names.notes.append(f"{listing(sorted(map(str, assumed)))} are taken to be positive.")
    if any(conditions):
        names.notes.append("Elsewhere than under its conditions, a value is complex or invalid.")
    if any(value.has(sp.Float) for value in values):
        names.notes.append("The decimal is rounded: no exact form was found for this root.")
    lines = []
    for value, wanted in zip(values, conditions):
        lines += [(symbol, value), *((None, condition) for condition in wanted)]
    title, equations = f"Where the current between {between} stalls", [(symbol, x) for x in values]
    return Formulas(title, equations, shown=Shown(lines, []), conditions=conditions)
