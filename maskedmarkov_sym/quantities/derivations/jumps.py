"""The jump probabilities, and the other views of them."""

from collections.abc import Callable
from itertools import product, starmap

import sympy as sp

from ...arithmetic.kinds import Place
from ...errors import InputError
from ...model.chain import MaskedChain
from ...model.inquiries import class_indices, has_several_lumps, require_observer, unit
from ...printing.named_parts import Equation, NamedParts
from ...theory.class_jumps import class_passages
from ...theory.modes import closed_forms
from ...theory.passages import Passage, hidden_passage, time_symbol
from ...theory.transforms import moment_formulas, recurrence_coefficients, transforms
from .. import symbols as q
from ..formulas import in_steps
from ..operators.sums import over_all_lengths
from .result import Formulas

Weight = Callable[[sp.Expr], sp.Expr]  # of a jump, by its length


def derive_jumps(chain: MaskedChain, names: NamedParts, steps: bool = False) -> Formulas:
    require_observer(chain, "a jump probability")
    if has_several_lumps(chain):
        return derive_class_jumps(chain, names, steps)
    if not chain.hidden:
        raise InputError("every state is visible, so the jumps are the matrix; hide some states")
    time, passage = time_symbol(chain, names), hidden_passage(chain)
    equations = _jump_equations(chain, [passage], names, time, steps)
    if chain.continuous:
        return Formulas("Excursion densities [C exp(Ht) B]_ij", equations, (time,))
    equations += [(passage.function(names, *at)(1), chain.matrix[at]) for at in passage.subscripts]
    title = f"Jump probabilities for {time} >= 2 and for {time} = 1, Eqs. (29) and (48)"
    return Formulas(title, equations, (time,))


def derive_class_jumps(chain: MaskedChain, names: NamedParts, steps: bool = False) -> Formulas:
    time = time_symbol(chain, names)
    passages = _passages(chain, names, steps, between_classes=True)
    equations = _jump_equations(chain, passages, names, time, steps)
    if chain.continuous:
        return Formulas(f"Jump densities p_ijk({time}) between classes", equations, (time,))
    title = f"Jump probabilities p_ijk({time}) between classes, for {time} >= 2"
    return Formulas(title, equations, (time,))


def _passages(
    chain: MaskedChain, names: NamedParts, steps: bool = False, between_classes: bool = False
) -> list[Passage]:
    """The paper's jumps p_ij if the chain has one hidden class, and otherwise p_ijk."""
    if not (between_classes or has_several_lumps(chain)):
        return [hidden_passage(chain)]
    passages = list(class_passages(chain, names, with_shares=not steps).values())
    stay = "for the time t" if chain.continuous else "for n - 2 more steps"
    names.notes.append(
        f"p_ijk is for going from the class k to j, staying there {stay}, and going on to i. It "
        f"counts {unit(chain)} spent in k in the steady state, and is 0 where it is not listed."
    )
    if any(passage.meaning for passage in passages):
        names.notes.append("q_s is the share of the state s in the probability of its class.")
    return passages


def _jump(chain: MaskedChain, passage: Passage, place: Place, length: sp.Expr) -> sp.Expr:
    """One entry of a passage, in the symbols of `symbols.py`."""
    to, source = (x + 1 for x in place)
    if passage.tag:
        return q.class_jump(to, class_indices(chain).index([*passage.inside]) + 1, source, length)
    return (q.density if chain.continuous else q.jump)(to, source, length)


def _summed_in_steps(
    chain: MaskedChain, names: NamedParts, wanted: list[tuple[Passage, Place, Weight]]
) -> list[sp.Expr]:
    """Each jump times its weight, summed over all lengths."""

    def total(passage: Passage, place: Place, weight: Weight) -> sp.Expr:
        return over_all_lengths(
            lambda x: weight(x) * _jump(chain, passage, place, x), chain.continuous
        )

    return in_steps(chain, names, list(starmap(total, wanted)))


def _jump_equations(
    chain: MaskedChain, passages: list[Passage], names: NamedParts, time: sp.Symbol, steps: bool
) -> list[Equation]:
    if steps:
        wanted = [(passage, at) for passage in passages for at in passage.subscripts]
        found = in_steps(chain, names, [_jump(chain, *x, time) for x in wanted])
        return [(passage.function(names, *at)(time), x) for (passage, at), x in zip(wanted, found)]
    equations = []
    for passage in passages:
        forms = closed_forms(passage, names, time)
        equations += [(passage.function(names, *at)(time), forms[at]) for at in passage.subscripts]
    if any(passage.blocks.hidden_block.free_symbols for passage in passages):
        names.notes.append("Where two rates meet, set the parameters first and derive again.")
    return equations


def derive_generating_function(
    chain: MaskedChain, names: NamedParts, steps: bool = False
) -> Formulas:
    z, letter = (names.symbol("s"), "Psi") if chain.continuous else (names.symbol("z"), "G")
    passages = _passages(chain, names, steps)
    wanted = [(passage, place) for passage in passages for place in passage.subscripts]
    if steps:
        weight = (lambda t: sp.exp(-z * t)) if chain.continuous else z.__pow__
        found = _summed_in_steps(chain, names, [(*x, weight) for x in wanted])
    else:
        found = []
        for passage in passages:
            forms = transforms(passage, names, z)
            names.latex[names.symbol("D", *passage.tag).name] += f"({z})"
            found += [forms[place] for place in passage.subscripts]
    functions = (sp.Function(passage.symbol(names, letter, at).name) for passage, at in wanted)
    equations = [(function(z), x) for function, x in zip(functions, found)]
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


def derive_moments(chain: MaskedChain, names: NamedParts, steps: bool = False) -> Formulas:
    cases = list(product(_passages(chain, names, steps), range(3)))
    wanted = [(passage, place, k) for passage, k in cases for place in passage.subscripts]
    if steps:
        found = _summed_in_steps(chain, names, [(x, at, sp.S(k).__rpow__) for x, at, k in wanted])
    else:
        forms = ((passage, moment_formulas(passage, names, k)) for passage, k in cases)
        found = [matrix[place] for passage, matrix in forms for place in passage.subscripts]
    equations = [(x.symbol(names, f"m{k}", at), y) for (x, at, k), y in zip(wanted, found)]
    if has_several_lumps(chain):
        summed = "integrals of t^l p_ijk(t)" if chain.continuous else "sums of n^l p_ijk(n)"
        return Formulas(f"Moments l = 0, 1, 2: the {summed}", equations)
    summed = "integrals of t^k psi_ij(t)" if chain.continuous else "sums of n^k p_ij(n)"
    return Formulas(f"Moments k = 0, 1, 2: the {summed}", equations)
