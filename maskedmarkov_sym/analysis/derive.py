"""Each closed form as a `Derivation`: the result first, then the parts that it names."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import sympy as sp

from ..errors import InputError, listing, shorten
from ..model.chain import MaskedChain
from ..model.inquiries import class_indices, has_several_lumps, unit
from ..model.observation import HIDDEN
from ..model.validation import Transition
from ..printing.derivation import Derivation
from ..printing.named_parts import Equation, NamedParts
from ..theory.class_jumps import class_passages
from ..theory.coarse_chain import coarse_matrix
from ..theory.entropy import entropy_formula
from ..theory.exact_chain import ExactChain
from ..theory.excursions import blocks
from ..theory.family import family_formula
from ..theory.fluxes import Flow, touching
from ..theory.irreversibility import irreversibility_formula
from ..theory.modes import closed_forms
from ..theory.passages import Passage, hidden_passage, time_symbol
from ..theory.stall import stall, stall_edge, stall_parameter
from ..theory.steady_state import edge_currents, printed_flow, probabilities
from ..theory.transforms import moment_formulas, recurrence_coefficients, transforms
from . import export
from .chain_notes import one_way_transitions


@dataclass(frozen=True)
class _Result:
    title: str
    equations: list[Equation]
    variables: tuple[sp.Symbol, ...] = ()  # what the result depends on besides the parameters


def _blocks(chain: MaskedChain, names: NamedParts) -> _Result:
    if not has_several_lumps(chain):
        named = zip(map(names.symbol, "VBCH"), blocks(chain))
        title = "Blocks of the matrix, Eq. (28); V holds the transitions among visible states"
        return _Result(title, [(name, block) for name, block in named if len(block)])
    classes, label = class_indices(chain), partial(names.class_label, chain)
    equations = [
        (names.symbol("A", label(i), label(j)), chain.matrix[classes[i], classes[j]])
        for i, j in np.argwhere(touching(chain)).tolist()
    ]
    names.notes.append(_class_legend(chain))
    return _Result("Blocks of the matrix; A_ij leads from the class j to i, or is 0", equations)


def _class_legend(chain: MaskedChain) -> str:
    classes = (f"{shorten(name)} = {{{listing(x)}}}" for name, x in chain.classes.items())
    return f"The classes are, in order, {', '.join(classes)}."


def _stationary(chain: MaskedChain, names: NamedParts) -> _Result:
    found = enumerate(probabilities(ExactChain(chain), names))
    return _Result("Steady state, Eq. (2)", [(names.symbol("p", i), p) for i, p in found])


def _currents(chain: MaskedChain, names: NamedParts) -> _Result:
    exact, equations = ExactChain(chain), []
    channels = sorted({edge.channel for edge in chain.network.edges if edge.channel is not None})
    for channel in [None, *channels]:
        found = edge_currents(exact, names, channel).items()
        equations += [(names.symbol("J", *place, channel=channel), x) for place, x in found]
    if channels:
        names.notes.append("A current without a channel is the sum over all, which is observed.")
    return _Result("Steady-state currents; J_ij is the net flow from j to i", equations)


def _jumps(chain: MaskedChain, names: NamedParts) -> _Result:
    if has_several_lumps(chain):
        return _class_jumps(chain, names)
    if not chain.hidden:
        raise InputError("every state is visible, so the jumps are the matrix; hide some states")
    time, passage = time_symbol(chain, names), hidden_passage(chain)
    equations = _jump_equations([passage], names, time)
    if chain.continuous:
        return _Result("Excursion densities [C exp(Ht) B]_ij", equations, (time,))
    equations += [(passage.function(names, *at)(1), chain.matrix[at]) for at in passage.subscripts]
    title = f"Jump probabilities for {time} >= 2 and for {time} = 1, Eqs. (29) and (48)"
    return _Result(title, equations, (time,))


def _class_jumps(chain: MaskedChain, names: NamedParts) -> _Result:
    time = time_symbol(chain, names)
    equations = _jump_equations(_passages(chain, names, between_classes=True), names, time)
    if chain.continuous:
        return _Result(f"Jump densities p_ijk({time}) between classes", equations, (time,))
    title = f"Jump probabilities p_ijk({time}) between classes, for {time} >= 2"
    return _Result(title, equations, (time,))


def _passages(
    chain: MaskedChain, names: NamedParts, between_classes: bool = False
) -> list[Passage]:
    """The paper's jumps p_ij if the chain has one hidden class, and otherwise p_ijk."""
    if not (between_classes or has_several_lumps(chain)):
        return [hidden_passage(chain)]
    passages = list(class_passages(chain, names).values())
    stay = "for the time t" if chain.continuous else "for n - 2 more steps"
    names.notes.append(
        f"p_ijk is for going from the class k to j, staying there {stay}, and going on to i. It "
        f"counts {unit(chain)} spent in k in the steady state, and is 0 where it is not listed."
    )
    if any(passage.meaning for passage in passages):
        names.notes.append("q_s is the share of the state s in the probability of its class.")
    return passages


def _jump_equations(passages: list[Passage], names: NamedParts, time: sp.Symbol) -> list[Equation]:
    equations = []
    for passage in passages:
        forms = closed_forms(passage, names, time)
        equations += [(passage.function(names, *at)(time), forms[at]) for at in passage.subscripts]
    if any(passage.blocks.hidden_block.free_symbols for passage in passages):
        names.notes.append("Where two rates meet, set the parameters first and derive again.")
    return equations


def _generating_function(chain: MaskedChain, names: NamedParts) -> _Result:
    z, letter = (names.symbol("s"), "Psi") if chain.continuous else (names.symbol("z"), "G")
    equations = []
    for passage in _passages(chain, names):
        forms = transforms(passage, names, z)
        names.latex[names.symbol("D", *passage.tag).name] += f"({z})"
        for place, subscripts in passage.subscripts.items():
            equations.append((sp.Function(names.symbol(letter, *subscripts).name)(z), forms[place]))
    title = f"Generating functions, the sums of p_{_indices(chain)}(n) z^n over n >= 1"
    if chain.continuous:
        title = "Laplace transforms of the excursion densities"
    return _Result(title, equations, (z,))


def _indices(chain: MaskedChain) -> str:
    return "ijk" if has_several_lumps(chain) else "ij"


def _recurrence(chain: MaskedChain, names: NamedParts) -> _Result:
    equations = [
        (names.symbol("r", *passage.tag, str(k)), coefficient)
        for passage in _passages(chain, names)
        for k, coefficient in enumerate(recurrence_coefficients(passage, names), 1)
    ]
    if has_several_lumps(chain):
        names.notes.append("Each class j of m states has its own r, which all its p_ijk obey.")
    title = "Coefficients of P(n) = r_1 P(n-1) + ... + r_m P(n-m), for n >= m + 2"
    if chain.continuous:
        title = "Coefficients of psi^(m) = r_1 psi^(m-1) + ... + r_m psi"
    return _Result(title, equations)


def _moments(chain: MaskedChain, names: NamedParts) -> _Result:
    equations = []
    for passage, order in product(_passages(chain, names), range(3)):
        found = moment_formulas(passage, names, order)
        for place, subscripts in passage.subscripts.items():
            equations.append((names.symbol(f"m{order}", *subscripts), found[place]))
    if has_several_lumps(chain):
        summed = "integrals of t^l p_ijk(t)" if chain.continuous else "sums of n^l p_ijk(n)"
        return _Result(f"Moments l = 0, 1, 2: the {summed}", equations)
    summed = "integrals of t^k psi_ij(t)" if chain.continuous else "sums of n^k p_ij(n)"
    return _Result(f"Moments k = 0, 1, 2: the {summed}", equations)


def _coarse_chain(chain: MaskedChain, names: NamedParts) -> _Result:
    matrix = coarse_matrix(chain, list(printed_flow(ExactChain(chain), names).p))
    title = "Coarse-grained chain, Eq. (27); the last state is H"
    if list(chain.classes) not in ([*chain.visible], [*chain.visible, HIDDEN]):
        title = "Coarse-grained chain, Eq. (27), with one state for each class"
        names.notes.append(_class_legend(chain))
    return _Result(title, [(names.symbol("A_coarse"), matrix)])


def _entropy_production(chain: MaskedChain, names: NamedParts) -> _Result:
    equation = names.symbol("entropy_production"), entropy_formula(Flow.all_pairs, chain, names)
    if equation[1] is sp.oo and chain.channels:
        names.notes.append(f"There is no reverse for {one_way_transitions(chain)}.")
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
    channel: str | None,
) -> _Result:
    symbol, values = (
        stall_parameter(chain, parameter),
        stall(chain, parameter, edge, channel=channel),
    )
    between = " and ".join(map(shorten, stall_edge(chain, edge)))
    if channel is not None:
        between += f" in the channel {shorten(channel)}"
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
    "class-jumps": _class_jumps,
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
    channel: str | None = None,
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
        "family" or "stall". With several hidden classes the jumps are the p_ijk of `class_jumps`,
        which "class-jumps" gives for any chain.
    parameter, edge, channel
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
    if quantity == "stall":
        result, solved = (
            _stall(chain, names, parameter, edge, channel),
            stall_parameter(chain, parameter),
        )
    elif (parameter, edge, channel) == (None, None, None):
        result, solved = QUANTITIES[quantity](chain, names), None
    else:
        raise InputError(
            "a parameter to solve for, an edge and a channel belong to 'stall' only; drop them"
        )
    arguments = [*result.variables, *(s for s in chain.parameters if s != solved)]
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
