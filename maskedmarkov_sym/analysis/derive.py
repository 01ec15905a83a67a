"""Each closed form as a `Derivation`: the result first, then the parts that it names."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ..arithmetic import linear
from ..errors import InputError, listing, shorten
from ..model.chain import MaskedChain
from ..printing import python_source
from ..printing.derivation import Derivation
from ..theory import entropy, jump_probabilities, steady_state
from ..theory.abbreviations import Equation, Sheet
from ..theory.exact_chain import Algebra, escape
from ..theory.family import family_on
from ..theory.stall import stall, stall_edge, stall_parameter


@dataclass
class _Result:
    title: str
    equations: list[Equation]
    variables: tuple[sp.Symbol, ...] = ()  # arguments of the Python function besides parameters
    program: str = ""  # for results that Python evaluates by a loop
    solved: set[sp.Symbol] = field(default_factory=set)


def _bold(sheet: Sheet, letter: str) -> sp.Symbol:
    return sheet.symbol(letter, latex=rf"\mathbf{{{letter}}}")


def _visible_pairs(chain: MaskedChain) -> list[tuple[int, int]]:
    return list(product(range(len(chain.visible)), range(len(chain.visible))))


def _blocks(chain: MaskedChain, sheet: Sheet) -> _Result:
    named = zip((_bold(sheet, letter) for letter in "VBCH"), steady_state.blocks(chain))
    title = "Blocks of the matrix, Eq. (28); V holds the transitions among visible states"
    return _Result(title, [(name, block) for name, block in named if len(block)])


def _stationary(chain: MaskedChain, sheet: Sheet) -> _Result:
    found = enumerate(steady_state.probabilities(Algebra(chain), sheet))
    return _Result("Steady state, Eq. (2)", [(sheet.symbol("p", i), p) for i, p in found])


def _currents(chain: MaskedChain, sheet: Sheet) -> _Result:
    found = steady_state.edge_currents(Algebra(chain), sheet).items()
    title = "Steady-state currents; J_ij is the net flow from j to i"
    return _Result(title, [(sheet.symbol("J", i, j), value) for (i, j), value in found])


def _jumps(chain: MaskedChain, sheet: Sheet) -> _Result:
    if not chain.hidden:
        raise InputError("every state is visible, so the jumps are the matrix; hide some states")
    time = sheet.symbol("t" if chain.continuous else "n")
    forms, pairs = jump_probabilities.closed_forms(chain, sheet, time), _visible_pairs(chain)
    equations = [(entropy.jump_name(chain, sheet, *ij)(time), forms[ij]) for ij in pairs]
    if chain.parameters and any(not x.is_number for x in steady_state.blocks(chain).hidden_block):
        sheet.notes.append("Where two rates meet, set the parameters first and derive again.")
    if chain.continuous:
        return _Result(
            "Excursion densities [C exp(Ht) B]_ij", equations, (time,), python_source.DENSITIES
        )
    equations += [(entropy.jump_name(chain, sheet, *ij)(1), chain.matrix[ij]) for ij in pairs]
    title = f"Jump probabilities for {time} >= 2 and for {time} = 1, Eqs. (29) and (48)"
    return _Result(title, equations, (time,), python_source.JUMPS)


def _generating_function(chain: MaskedChain, sheet: Sheet) -> _Result:
    z = sheet.symbol("s" if chain.continuous else "z")
    forms = jump_probabilities.transforms(chain, sheet, z)
    base, latex = ("Psi", r"\hat\psi") if chain.continuous else ("G", "G")
    equations = [
        (sp.Function(sheet.symbol(base, *ij, latex=latex).name)(z), forms[ij])
        for ij in _visible_pairs(chain)
    ]
    if chain.continuous:
        return _Result("Laplace transforms of the excursion densities", equations, (z,))
    return _Result("Generating functions, the sums of p_ij(n) z^n over n >= 1", equations, (z,))


def _recurrence(chain: MaskedChain, sheet: Sheet) -> _Result:
    found = enumerate(jump_probabilities.recurrence_coefficients(chain, sheet), 1)
    title = "Coefficients of P(n) = r_1 P(n-1) + ... + r_m P(n-m), for n >= m + 2"
    if chain.continuous:
        title = "Coefficients of psi^(m) = r_1 psi^(m-1) + ... + r_m psi"
    return _Result(title, [(sheet.symbol("r", str(k)), c) for k, c in found])


def _moments(chain: MaskedChain, sheet: Sheet) -> _Result:
    equations = [
        (sheet.symbol(f"m{k}", *ij, latex=f"m^{{({k})}}"), matrix[ij])
        for k, matrix in enumerate(
            jump_probabilities.moments_on(chain, sheet, order) for order in range(3)
        )
        for ij in _visible_pairs(chain)
    ]
    summed = "integrals of t^k psi_ij(t)" if chain.continuous else "sums of n^k p_ij(n)"
    return _Result(f"Moments k = 0, 1, 2: the {summed}", equations)


def _coarse_chain(chain: MaskedChain, sheet: Sheet) -> _Result:
    matrix = steady_state.coarse_matrix(
        chain, steady_state.named_probabilities(Algebra(chain), sheet)
    )
    name = sheet.symbol("A_coarse", latex=r"\tilde{\mathbf{A}}")
    return _Result("Coarse-grained chain, Eq. (27); the last state is H", [(name, matrix)])


def _entropy(
    formula: Callable[..., sp.Expr], title: str, latex: str, chain: MaskedChain, sheet: Sheet
) -> _Result:
    name = sheet.symbol(formula.__name__.removesuffix("_on"), latex=latex)
    value = formula(chain, sheet)
    if value is sp.oo:
        sheet.notes.append("A transition has no reverse, so the value is infinite.")
    program = (
        python_source.SERIES
        if value.has(sp.Sum)
        else python_source.INTEGRAL
        if value.has(sp.Integral)
        else ""
    )
    unit = "unit time" if chain.continuous else "step"
    return _Result(f"{title}, per {unit}", [(name, value)], program=program)


def _family(chain: MaskedChain, sheet: Sheet) -> _Result:
    found = family_on(chain, sheet)
    title = f"Chains with the same observables, Eqs. (39)-(44), in {listing(found.parameters)}"
    return _Result(title, [(_bold(sheet, "A"), found.matrix)], found.parameters)


def _stall(chain: MaskedChain, sheet: Sheet, parameter: Any = None, edge: Any = None) -> _Result:
    symbol, ends = stall_parameter(chain, parameter), stall_edge(chain, edge)
    values = stall(chain, parameter, edge)
    between = " and ".join(shorten(chain.states[k]) for k in sorted(ends))
    if not values:
        sheet.notes.append(f"No value of {symbol} that gives a valid chain stalls this current.")
    for value in values:
        if value.is_number and not value.is_Number:
            sheet.notes.append(f"That is {symbol} = {value.evalf(40).evalf(15)}, rounded.")
    if not all(value.is_number for value in values):
        sheet.notes.append("A root counts only where it is real and leaves no entry negative.")
    if any(value.is_Float for value in values):
        sheet.notes.append("The decimal is rounded: this root has no exact form.")
    title = f"Where the current between {between} stalls"
    return _Result(title, [(symbol, value) for value in values], solved={symbol})


QUANTITIES: dict[str, Callable[..., _Result]] = {
    "blocks": _blocks,
    "stationary": _stationary,
    "currents": _currents,
    "jumps": _jumps,
    "generating-function": _generating_function,
    "recurrence": _recurrence,
    "moments": _moments,
    "coarse-chain": _coarse_chain,
    "entropy-production": partial(
        _entropy, entropy.entropy_production_on, "Entropy production, Eq. (3)", r"\Delta\Sigma"
    ),
    "coarse-grained": partial(
        _entropy,
        entropy.coarse_grained_on,
        "Coarse-grained entropy production, Eq. (5)",
        r"\Delta\tilde\Sigma",
    ),
    "irreversibility": partial(
        _entropy,
        entropy.irreversibility_on,
        "Time-series irreversibility, Eq. (24)",
        r"\Delta\Sigma_{\mathrm{DKL}}",
    ),
    "family": _family,
    "stall": _stall,
}


def derive(
    chain: MaskedChain, quantity: str, *, parameter: Any = None, edge: Any = None
) -> Derivation:
    """A closed form with its long parts named. `parameter` and `edge` belong to "stall"."""
    quantity = str(quantity).replace("_", "-")
    if quantity not in QUANTITIES:
        raise InputError(f"unknown quantity '{shorten(quantity)}'; use {listing(QUANTITIES)}")
    if quantity != "stall" and (parameter, edge) != (None, None):
        raise InputError("a parameter to solve for and an edge belong to 'stall' only; drop them")
    sheet = Sheet(chain.parameters, chain.states)
    options = {"parameter": parameter, "edge": edge} if quantity == "stall" else {}
    result = QUANTITIES[quantity](chain, sheet, **options)
    where = _needed(result.equations, sheet)
    return Derivation(
        result.title,
        tuple(result.equations),
        tuple(where),
        (*chain.notes, *sheet.notes),
        sheet.latex,
        partial(_python, chain, quantity.replace("-", "_"), result, sheet),
    )


def _needed(equations: list[Equation], sheet: Sheet) -> list[Equation]:
    """The definitions that the equations use, each after its first use."""
    found = list(equations)
    waiting = {getattr(name, "name", None): (name, value) for name, value in sheet.where.items()}
    for _, value in found:
        used = {x.name for x in value.atoms(sp.Symbol, AppliedUndef)}
        found += [waiting.pop(name) for name in list(waiting) if name in used]
    return found[len(equations) :]


def _python(chain: MaskedChain, name: str, result: _Result, sheet: Sheet) -> str:
    steps: list[Equation] = []
    slots = {letter: sheet.symbol(letter) for letter in "VBCH"} if result.program else {}
    if result.program:
        steps = list(zip(slots.values(), steady_state.blocks(chain)))
    if result.variables:
        slots["time"] = result.variables[0]
    if result.program in (python_source.SERIES, python_source.INTEGRAL):
        algebra, v = Algebra(chain), len(chain.visible)
        slots |= {"p": sheet.symbol("p"), "E": sheet.symbol("exits")}
        steps.append(
            (slots["p"], sp.ImmutableMatrix(steady_state.probabilities(algebra, sheet)[:v]))
        )
        if not chain.continuous:
            leaving = escape(algebra.block, linear.identity(algebra.hidden), False)
            exits = linear.solve(algebra.field, leaving.T, algebra.exit.T).T
            steps.append(
                (slots["E"], sp.ImmutableMatrix(linear.elementwise(algebra.field.expr, exits)))
            )
    results = [] if result.program else result.equations
    if result.solved and len(results) != 1:
        results = [(None, sp.ImmutableMatrix([[value for _, value in results]]))]
    needed = {left for left, _ in _needed([*steps, *results], sheet)}
    steps = [pair for pair in sheet.where.items() if pair[0] in needed] + steps
    arguments = [*result.variables, *(s for s in chain.parameters if s not in result.solved)]
    return python_source.function(
        name, result.title, arguments, chain.defaults, steps, results, result.program, slots
    )
