"""What the Python function of a derivation works out, and in which order."""

import sympy as sp

from ..arithmetic import linear
from ..model.chain import MaskedChain
from ..printing import python_loops, python_source
from ..printing.named_parts import Equation, NamedParts
from ..theory.exact_chain import ExactChain
from ..theory.excursions import blocks
from ..theory.steady_state import probabilities


def python(
    chain: MaskedChain,
    quantity: str,
    title: str,
    equations: list[Equation],
    arguments: list[sp.Symbol],
    names: NamedParts,
) -> str:
    """Most results are returned as they are printed. Jumps and endless sums need a loop."""
    steps: list[Equation] = []
    loops = ""
    if quantity == "jumps":
        loops = python_loops.DENSITIES if chain.continuous else python_loops.JUMPS
        steps = list(zip(map(names.symbol, "VBCH"), blocks(chain)))
        equations = [(None, sp.Function("_jumps")(arguments[0], *dict(steps)))]
    elif any(value.has(sp.Sum, sp.Integral) for _, value in equations):
        loops = python_loops.INTEGRAL if chain.continuous else python_loops.SERIES
        steps = _irreversibility_inputs(chain, names)
        direct, p, *others = dict(steps)
        total = sp.Function("_terms")(direct, p) + sp.Function("_excursions")(p, *others)
        equations = [(None, total)]
    elif quantity == "stall" and len(equations) != 1:
        equations = [(None, sp.ImmutableMatrix([[value for _, value in equations]]))]
    needed = dict(names.needed_by([*steps, *equations]))
    steps = [pair for pair in names.where.items() if pair[0] in needed] + steps
    name = quantity.replace("-", "_")
    return python_source.function(name, title, arguments, chain.defaults, steps, equations, loops)


def _irreversibility_inputs(chain: MaskedChain, names: NamedParts) -> list[Equation]:
    """V, the visible states' probabilities, B, C, H, and for steps C (I − H)⁻¹."""
    exact, (direct, *others) = ExactChain(chain), zip(map(names.symbol, "VBCH"), blocks(chain))
    p = sp.ImmutableMatrix(probabilities(exact, names)[: len(chain.visible)])
    steps = [direct, (names.symbol("p"), p), *others]
    if not chain.continuous:
        excursions = exact.excursions
        exits = linear.product(
            excursions.exit, excursions.summed(linear.identity(len(chain.hidden)))
        )
        steps.append((names.symbol("exits"), excursions.matrix(exits)))
    return steps
