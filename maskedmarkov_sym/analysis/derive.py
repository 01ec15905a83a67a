"""Each closed form as a `Derivation`: the result first, then the parts that it names."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import sympy as sp

from ..errors import InputError, listing, shorten
from ..model.chain import MaskedChain, Transition, unit
from ..printing.derivation import Derivation
from ..printing.named_parts import Equation, NamedParts
from ..theory.coarse_chain import coarse_matrix
from ..theory.entropy import entropy_formula
from ..theory.exact_chain import ExactChain
from ..theory.excursions import blocks
from ..theory.family import family_formula
from ..theory.fluxes import Flow
from ..theory.irreversibility import irreversibility_formula
from ..theory.modes import closed_forms
from ..theory.passages import hidden_passage, time_symbol
from ..theory.stall import stall, stall_edge, stall_parameter
from ..theory.steady_state import edge_currents, printed_flow, probabilities
from ..theory.transforms import moment_formulas, recurrence_coefficients, transforms
from . import export


@dataclass(frozen=True)
class _Result:
    title: str
    equations: list[Equation]
    variables: tuple[sp.Symbol, ...] = ()  # what the result depends on besides the parameters


def _blocks(chain: MaskedChain, names: NamedParts) -> _Result:
    named = zip(map(names.symbol, "VBCH"), blocks(chain))
    title = "Blocks of the matrix, Eq. (28); V holds the transitions among visible states"
    return _Result(title, [(name, block) for name, block in named if len(block)])


def _stationary(chain: MaskedChain, names: NamedParts) -> _Result:
    found = enumerate(probabilities(ExactChain(chain), names))
    return _Result("Steady state, Eq. (2)", [(names.symbol("p", i), p) for i, p in found])


def _currents(chain: MaskedChain, names: NamedParts) -> _Result:
    found = edge_currents(ExactChain(chain), names).items()
    title = "Steady-state currents; J_ij is the net flow from j to i"
    return _Result(title, [(names.symbol("J", *place), value) for place, value in found])


def _jumps(chain: MaskedChain, names: NamedParts) -> _Result:
    if not chain.hidden:
        raise InputError("every state is visible, so the jumps are the matrix; hide some states")
    time, passage = time_symbol(chain, names), hidden_passage(chain)
    forms = closed_forms(passage, names, time)
    functions = {place: passage.function(names, *place) for place in passage.subscripts}
    equations = [(function(time), forms[place]) for place, function in functions.items()]
    if passage.blocks.hidden_block.free_symbols:
        names.notes.append("Where two rates meet, set the parameters first and derive again.")
    if chain.continuous:
        return _Result("Excursion densities [C exp(Ht) B]_ij", equations, (time,))
    equations += [(function(1), chain.matrix[place]) for place, function in functions.items()]
    title = f"Jump probabilities for {time} >= 2 and for {time} = 1, Eqs. (29) and (48)"
    return _Result(title, equations, (time,))


def _generating_function(chain: MaskedChain, names: NamedParts) -> _Result:
    z, passage = names.symbol("s" if chain.continuous else "z"), hidden_passage(chain)
    forms, letter = transforms(passage, names, z), "Psi" if chain.continuous else "G"
    names.latex[names.symbol("D").name] += f"({z})"
    equations = [
        (sp.Function(names.symbol(letter, *subscripts).name)(z), forms[place])
        for place, subscripts in passage.subscripts.items()
    ]
    if chain.continuous:
        return _Result("Laplace transforms of the excursion densities", equations, (z,))
    return _Result("Generating functions, the sums of p_ij(n) z^n over n >= 1", equations, (z,))


def _recurrence(chain: MaskedChain, names: NamedParts) -> _Result:
    found = enumerate(recurrence_coefficients(hidden_passage(chain), names), 1)
    title = "Coefficients of P(n) = r_1 P(n-1) + ... + r_m P(n-m), for n >= m + 2"
    if chain.continuous:
        title = "Coefficients of psi^(m) = r_1 psi^(m-1) + ... + r_m psi"
    return _Result(title, [(names.symbol("r", str(k)), c) for k, c in found])


def _moments(chain: MaskedChain, names: NamedParts) -> _Result:
    passage, equations = hidden_passage(chain), []
    for order in range(3):
        found = moment_formulas(passage, names, order)
        for place, subscripts in passage.subscripts.items():
            equations.append((names.symbol(f"m{order}", *subscripts), found[place]))
    summed = "integrals of t^k psi_ij(t)" if chain.continuous else "sums of n^k p_ij(n)"
    return _Result(f"Moments k = 0, 1, 2: the {summed}", equations)


def _coarse_chain(chain: MaskedChain, names: NamedParts) -> _Result:
    matrix = coarse_matrix(chain, list(printed_flow(ExactChain(chain), names).p))
    title = "Coarse-grained chain, Eq. (27); the last state is H"
    return _Result(title, [(names.symbol("A_coarse"), matrix)])


def _entropy_production(chain: MaskedChain, names: NamedParts) -> _Result:
    equation = names.symbol("entropy_production"), entropy_formula(Flow.all_pairs, chain, names)
    return _entropy("Entropy production, Eq. (3)", equation, chain, names)


def _coarse_grained(chain: MaskedChain, names: NamedParts) -> _Result:
    equation = names.symbol("coarse_grained"), entropy_formula(Flow.coarse_pairs, chain, names)
    return _entropy("Coarse-grained entropy production, Eq. (5)", equation, chain, names)


def _irreversibility(chain: MaskedChain, names: NamedParts) -> _Result:
    equation = names.symbol("irreversibility"), irreversibility_formula(chain, names)
    return _entropy("Time-series irreversibility, Eq. (24)", equation, chain, names)


def _entropy(title: str, equation: Equation, chain: MaskedChain, names: NamedParts) -> _Result:
    if equation[1] is sp.oo:
        names.notes.append("A transition has no reverse, so the value is infinite.")
    return _Result(f"{title}, {unit(chain)}", [equation])


def _family(chain: MaskedChain, names: NamedParts) -> _Result:
    found = family_formula(chain, names)
    title = f"Chains with the same observables, Eqs. (39)-(44), in {listing(found.parameters)}"
    return _Result(title, [(names.symbol("A"), found.matrix)], found.parameters)


def _stall(
    chain: MaskedChain,
    names: NamedParts,
    parameter: str | sp.Symbol | None,
    edge: str | Transition | None,
) -> _Result:
    symbol, values = stall_parameter(chain, parameter), stall(chain, parameter, edge)
    between = " and ".join(shorten(chain.states[k]) for k in sorted(stall_edge(chain, edge)))
    if not values:
        names.notes.append(f"No value of {symbol} that gives a valid chain stalls this current.")
    for value in values:
        if value.is_number and not value.is_Number:
            names.notes.append(f"That is {symbol} = {value.evalf(40).evalf(15)}, rounded.")
    if not all(value.is_number for value in values):
        names.notes.append("A root counts only where it is real and leaves no entry negative.")
    if any(value.is_Float for value in values):
        names.notes.append("The decimal is rounded: this root has no exact form.")
    return _Result(f"Where the current between {between} stalls", [(symbol, x) for x in values])


QUANTITIES: dict[str, Callable[..., _Result]] = {
    "blocks": _blocks,
    "stationary": _stationary,
    "currents": _currents,
    "jumps": _jumps,
    "generating-function": _generating_function,
    "recurrence": _recurrence,
    "moments": _moments,
    "coarse-chain": _coarse_chain,
    "entropy-production": _entropy_production,
    "coarse-grained": _coarse_grained,
    "irreversibility": _irreversibility,
    "family": _family,
    "stall": _stall,
}


def derive(
    chain: MaskedChain,
    quantity: str,
    *,
    parameter: str | sp.Symbol | None = None,
    edge: str | Transition | None = None,
) -> Derivation:
    """A closed form with its long parts named, ready to print as text, LaTeX or Python.

    The title of the result names its equation in Ehrich (2021).

    Parameters
    ----------
    chain
        Any chain. Its parameters stay symbols.
    quantity
        "blocks", "stationary", "currents", "jumps", "generating-function", "recurrence",
        "moments", "coarse-chain", "entropy-production", "coarse-grained", "irreversibility",
        "family" or "stall".
    parameter, edge
        For "stall" only: what to solve for, and where. See `stall`.

    Returns
    -------
    Derivation
        The `equations`, and in `where` the definitions of the names in them.

    Examples
    --------
    >>> mm.derive(mm.example("generic-1+1"), "stationary")
    Steady state, Eq. (2)
    <BLANKLINE>
      p1 = a12/Z
      p2 = a21/Z
    <BLANKLINE>
    where
      Z = a12 + a21
    """
    quantity, names = str(quantity).replace("_", "-"), NamedParts(chain)
    if quantity not in QUANTITIES:
        raise InputError(f"unknown quantity '{shorten(quantity)}'; use {listing(QUANTITIES)}")
    if quantity != "stall" and (parameter, edge) != (None, None):
        raise InputError("a parameter to solve for and an edge belong to 'stall' only; drop them")
    result = QUANTITIES[quantity](chain, names, *((parameter, edge) if quantity == "stall" else ()))
    solved = [stall_parameter(chain, parameter)] if quantity == "stall" else []
    arguments = [*result.variables, *(s for s in chain.parameters if s not in solved)]
    return Derivation(
        title=result.title,
        equations=tuple(result.equations),
        where=tuple(names.needed_by(result.equations)),
        notes=(*chain.notes, *names.notes),
        _names=names.latex,
        _code=partial(
            export.python, chain, quantity, result.title, result.equations, arguments, names
        ),
    )
