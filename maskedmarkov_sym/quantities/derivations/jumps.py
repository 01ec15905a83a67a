"""The jump probabilities, and the other views of them."""

from itertools import product

import sympy as sp

from ...errors import InputError
from ...model.chain import MaskedChain
from ...model.inquiries import has_several_lumps, require_observer, unit
from ...printing.named_parts import Equation, NamedParts
from ...theory.class_jumps import class_passages
from ...theory.modes import closed_forms
from ...theory.passages import Passage, hidden_passage, time_symbol
from ...theory.transforms import moment_formulas, recurrence_coefficients, transforms
from .result import Formulas


def derive_jumps(chain: MaskedChain, names: NamedParts) -> Formulas:
    require_observer(chain, "a jump probability")
    if has_several_lumps(chain):
        return derive_class_jumps(chain, names)
    if not chain.hidden:
        raise InputError("every state is visible, so the jumps are the matrix; hide some states")
    time, passage = time_symbol(chain, names), hidden_passage(chain)
    equations = _jump_equations([passage], names, time)
    if chain.continuous:
        return Formulas("Excursion densities [C exp(Ht) B]_ij", equations, (time,))
    equations += [(passage.function(names, *at)(1), chain.matrix[at]) for at in passage.subscripts]
    title = f"Jump probabilities for {time} >= 2 and for {time} = 1, Eqs. (29) and (48)"
    return Formulas(title, equations, (time,))


def derive_class_jumps(chain: MaskedChain, names: NamedParts) -> Formulas:
    time = time_symbol(chain, names)
    equations = _jump_equations(_passages(chain, names, between_classes=True), names, time)
    if chain.continuous:
        return Formulas(f"Jump densities p_ijk({time}) between classes", equations, (time,))
    title = f"Jump probabilities p_ijk({time}) between classes, for {time} >= 2"
    return Formulas(title, equations, (time,))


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


def derive_generating_function(chain: MaskedChain, names: NamedParts) -> Formulas:
    z, letter = (names.symbol("s"), "Psi") if chain.continuous else (names.symbol("z"), "G")
    equations = []
    for passage in _passages(chain, names):
        forms = transforms(passage, names, z)
        names.latex[names.symbol("D", *passage.tag).name] += f"({z})"
        for place in passage.subscripts:
            equations.append(
                (sp.Function(passage.symbol(names, letter, place).name)(z), forms[place])
            )
    title = f"Generating functions, the sums of p_{_indices(chain)}(n) z^n over n >= 1"
    if chain.continuous:
        title = "Laplace transforms of the excursion densities"
    return Formulas(title, equations, (z,))


def _indices(chain: MaskedChain) -> str:
    return "ijk" if has_several_lumps(chain) else "ij"


def derive_recurrence(chain: MaskedChain, names: NamedParts) -> Formulas:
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
    return Formulas(title, equations)


def derive_moments(chain: MaskedChain, names: NamedParts) -> Formulas:
    equations = []
    for passage, order in product(_passages(chain, names), range(3)):
        found = moment_formulas(passage, names, order)
        for place in passage.subscripts:
            equations.append((passage.symbol(names, f"m{order}", place), found[place]))
    if has_several_lumps(chain):
        summed = "integrals of t^l p_ijk(t)" if chain.continuous else "sums of n^l p_ijk(n)"
        return Formulas(f"Moments l = 0, 1, 2: the {summed}", equations)
    summed = "integrals of t^k psi_ij(t)" if chain.continuous else "sums of n^k p_ij(n)"
    return Formulas(f"Moments k = 0, 1, 2: the {summed}", equations)
