"""What the Python function of a derivation works out, and in which order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...arithmetic.evaluable import re
from ...arithmetic.power_series import Expander
from ...arithmetic.signs import evident_sign
from ...errors import InputError
from ...evaluation.jumps import class_triples
from ...model.chain import MaskedChain
from ...model.expressions import Value
from ...model.inquiries import chosen_parameter, class_indices, has_several_lumps, lump_indices
from ...printing import python_source
from ...printing.legend import matrix_order
from ...printing.named_parts import Equation, NamedParts
from ...printing.python_source import Exceptional, Program
from ...theory.exact_chain import ExactChain
from ...theory.expansion import equilibrium
from ...theory.fluxes import Flow
from ...theory.irreversibility import seen_in_steady_state

_ENTROPIES = ("entropy-production", "coarse-grained", "irreversibility")
_A, _P = sp.Dummy("A"), sp.Dummy("p")  # the matrix and the steady state, in a loop's arguments


class Expansion(NamedTuple):
    """The options `expand`, `order` and `around` of `derive`."""

    parameter: str | sp.Symbol
    order: int | None
    around: Value | None


def python(
    chain: MaskedChain,
    quantity: str,
    description: Sequence[str],
    equations: list[Equation],
    arguments: list[sp.Symbol],
    names: NamedParts,
    conditions: Sequence[Sequence[sp.Rel]] = (),
    expansion: Expansion | None = None,
) -> str:
    """Most results are returned as they are printed. Jumps and endless sums need a loop."""
    steps, exceptional = names.in_order(names.needed_by(equations)), None
    program = Program(equations, steps)
    if quantity == "expression":
        if not all(is_elementary(x) for _, x in [*equations, *steps]):
            raise InputError(
                "this formula holds a sum, an integral, a limit, a matrix or complex modes, so it "
                "has no Python form that runs by itself; use mm.lambdify"
            )
    elif quantity == "jumps" and not has_several_lumps(chain):
        program = _jumps(chain, arguments[0])
        description = [*description, matrix_order({"visible states": chain.visible})]
    elif quantity in ("jumps", "class-jumps"):
        program = _class_jumps(chain, arguments[0], [name.name for name, _ in equations])
    elif any(value.has(sp.Sum, sp.Integral) for _, value in [*equations, *steps]):
        program = _expanded(chain, expansion) if expansion else _entropy(chain, quantity)
    elif quantity in _ENTROPIES and not expansion and (rates := _may_vanish(chain)):
        exceptional = Exceptional(rates, _entropy(chain, quantity))
    elif quantity == "cycles":
        program = Program([(name, _with_limits(value)) for name, value in equations], steps)
    elif quantity == "stall":
        program = _stall([value for _, value in equations], conditions)
    name = quantity.replace("-", "_")
    return python_source.function(
        name, description, arguments, chain.defaults, program, exceptional
    )


def is_elementary(formula: sp.Expr | sp.MatrixBase) -> bool:
    return not (formula.is_Matrix or formula.has(sp.Sum, sp.Integral, sp.RootSum, sp.Limit, re))


def _loop(name: str, *arguments: object) -> sp.Expr:
    """A call of one of `python_loops`."""
    return sp.Function(name)(*(_listed(x) for x in arguments))


def _listed(x: object) -> object:
    return sp.Tuple(*map(_listed, x)) if isinstance(x, list) else x


def _steady_state(chain: MaskedChain) -> list[Equation]:
    return [(_A, chain.matrix), (_P, _loop("_steady_state", _A))]


def _jumps(chain: MaskedChain, time: sp.Symbol) -> Program:
    """By the product of Eq. (29), which also holds where the closed form is 0/0."""
    jumps = _loop("_visible_jumps", time, _A, chain.continuous, len(chain.visible))
    return Program([(None, jumps)], [(_A, chain.matrix)])


def _class_jumps(chain: MaskedChain, time: sp.Symbol, keys: list[str]) -> Program:
    classes, triples = class_indices(chain), class_triples(chain)
    through = {j: sp.Dummy(f"P{j + 1}") for _, j, _ in triples}
    steps = [
        (x, _loop("_jumps", time, _A, chain.continuous, classes[j])) for j, x in through.items()
    ]
    values = [_loop("_class_jump", through[j], _P, classes[i], classes[k]) for i, j, k in triples]
    return Program(list(zip(keys, values, strict=True)), [*_steady_state(chain), *steps])


def _may_vanish(chain: MaskedChain) -> list[sp.Expr]:
    """The factors of transitions that some values of the parameters could make 0."""
    values = (x for edge in chain.network.edges for x in (edge.forward, edge.backward))
    factors = (factor for x in values for factor in sp.Mul.make_args(x) if factor.free_symbols)
    return [x for x in dict.fromkeys(factors) if not (_is_divisor(x) or evident_sign(x, ()))]


def _is_divisor(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_negative)


def _entropy(chain: MaskedChain, quantity: str) -> Program:
    """Eq. (3), (5) or (24) as the sum of f, from the matrix alone."""
    if quantity == "irreversibility":
        chain = seen_in_steady_state(chain)
        total = _over_jumps(chain, [_A], [_P], _loop("_long_f"))
    else:
        p = np.array([sp.Indexed(_P, k) for k in range(len(chain.states))])
        flow = Flow(chain, np.array(chain.matrix), p, lambda entry: entry)
        pairs = flow.coarse_pairs() if quantity == "coarse-grained" else flow.all_pairs()
        total = sp.Add(*(_loop("_f", *pair) for pair in pairs))
    return Program([(None, total)], _steady_state(chain))


def _over_jumps(
    chain: MaskedChain, matrices: list[sp.Expr], weights: list[sp.Expr], f: sp.Expr
) -> sp.Expr:
    observed = chain.continuous, len(chain.visible), lump_indices(chain)
    return _loop("_irreversibility", matrices, weights, *observed, f)


def _expanded(chain: MaskedChain, expansion: Expansion) -> Program:
    """The Taylor polynomial of Eq. (24), from the series of the matrix and of the steady state."""
    symbol = chosen_parameter(chain, expansion.parameter, "expand in with --expand")
    point, order = equilibrium(chain, symbol, expansion.around), expansion.order or 2
    chain = seen_in_steady_state(chain)
    exact = ExactChain(chain)
    # The fluxes' own highest order does not enter f.
    expander = Expander(exact.field, symbol, point, order - 1)
    entries = [expander.series(x) for x in exact.matrix.flat]
    shares = [expander.series(x / exact.weights.sum()) for x in exact.weights[: len(chain.visible)]]
    matrices, weights, write = {}, {}, expander.field.expr
    for k in range(order):
        coefficients = [write(x[k]) for x in entries]
        matrices[sp.Dummy(f"A{k}")] = sp.ImmutableMatrix(*exact.matrix.shape, coefficients)
        weights[sp.Dummy(f"p{k}")] = sp.Tuple(*(write(x[k]) for x in shares))
    total = _over_jumps(chain, [*matrices], [*weights], _loop("_expanded_f", symbol - point))
    return Program([(None, total)], [*matrices.items(), *weights.items()])


def _with_limits(value: sp.Expr) -> sp.Expr:
    """An affinity is infinite where a rate is 0, and the currents are still wanted there."""
    logarithms = (x for x in value.atoms(sp.log) if x.free_symbols)
    return value.xreplace({x: _loop("_log", *sp.fraction(x.args[0])) for x in logarithms})


def _stall(roots: list[sp.Expr], conditions: Sequence[Sequence[sp.Rel]]) -> Program:
    """A root is NaN where its conditions fail."""
    for k, wanted in enumerate(conditions):
        if wanted:
            roots[k] = _loop("_valid", *(sp.Lambda((), x) for x in (roots[k], *wanted)))
    return Program([(None, roots[0] if len(roots) == 1 else sp.ImmutableMatrix([roots]))])
