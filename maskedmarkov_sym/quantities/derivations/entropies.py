"""The three entropy productions, whole or expanded around equilibrium."""

import sympy as sp

from ...arithmetic.short_forms import SHORT, size
from ...lower_bounds.chain_notes import one_way_transitions
from ...model.chain import MaskedChain
from ...model.expressions import Value
from ...model.inquiries import chosen_parameter, recurrent, unit
from ...printing.derivation import Shown
from ...printing.latex_printer import Remainder
from ...printing.named_parts import Equation, NamedParts
from ...theory.entropy import coarse_grained_formula, entropy_production_formula
from ...theory.expansion import equilibrium, expansion_coefficients
from ...theory.irreversibility import irreversibility_formula
from .result import Formulas

_ENTROPY_TITLES = {
    "entropy-production": "Entropy production, Eq. (3)",
    "coarse-grained": "Coarse-grained entropy production, Eq. (5)",
    "irreversibility": "Time-series irreversibility, Eq. (24)",
}


def derive_entropy_production(chain: MaskedChain, names: NamedParts) -> Formulas:
    equation = names.symbol("entropy_production"), entropy_production_formula(chain, names)
    if equation[1] is sp.oo and chain.channels:
        names.notes.append(f"There is no reverse for {one_way_transitions(recurrent(chain))}.")
    return _entropy("entropy-production", equation, chain, names)


def derive_coarse_grained(chain: MaskedChain, names: NamedParts) -> Formulas:
    equation = names.symbol("coarse_grained"), coarse_grained_formula(chain, names)
    return _entropy("coarse-grained", equation, chain, names)


def derive_irreversibility(chain: MaskedChain, names: NamedParts) -> Formulas:
    equation = names.symbol("irreversibility"), irreversibility_formula(chain, names)
    return _entropy("irreversibility", equation, chain, names)


def _entropy(quantity: str, equation: Equation, chain: MaskedChain, names: NamedParts) -> Formulas:
    if equation[1] is sp.oo:
        names.notes.append("A transition has no reverse, so the value is infinite.")
    return Formulas(f"{_ENTROPY_TITLES[quantity]}, {unit(chain)}", [equation])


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
    name = names.symbol(quantity.replace("-", "_"))
    equations = [(name, sp.Add(*terms))]
    printed = sp.Add(
        *terms or [sp.S.Zero], Remainder((symbol - point) ** (order + 1)), evaluate=False
    )
    if any(
        value.has(sp.Sum, sp.Integral) for _, value in [*equations, *names.needed_by(equations)]
    ):
        names.notes.append("x^(k)_ij is the coefficient of order k of the flux p_ij p_j.")
    title = f"{_ENTROPY_TITLES[quantity]}, {unit(chain)}, to order {order} around equilibrium"
    return Formulas(title, equations, shown=Shown([(name, printed)], names.needed_by(equations)))
