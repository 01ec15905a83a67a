"""What the Python function of a derivation works out, and in which order."""

from typing import NamedTuple

import sympy as sp

from ..arithmetic import linear
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps, lump_indices
from ..printing import python_loops, python_source
from ..printing.named_parts import Equation, NamedParts
from ..theory.class_jumps import class_passages
from ..theory.exact_chain import ExactChain
from ..theory.irreversibility import seen_in_steady_state
from ..theory.passages import Passage, hidden_passage, lump_passage
from ..theory.steady_state import WrittenSteadyState


class _Program(NamedTuple):
    """`results` are returned. They may use the `steps`, and the functions defined in `loops`."""

    results: list[Equation]
    steps: tuple[Equation, ...] = ()
    loops: str = ""


def python(
    chain: MaskedChain,
    quantity: str,
    title: str,
    equations: list[Equation],
    arguments: list[sp.Symbol],
    names: NamedParts,
) -> str:
    """Most results are returned as they are printed. Jumps and endless sums need a loop."""
    program = _Program(equations)
    if quantity == "jumps" and not has_several_lumps(chain):
        program = _jumps(chain, names, arguments[0])
    elif quantity in ("jumps", "class-jumps"):
        program = _class_jumps(chain, names, arguments[0])
    elif any(value.has(sp.Sum, sp.Integral) for _, value in equations):
        chain_seen = seen_in_steady_state(chain)
        program = _irreversibility(chain_seen, names.within(chain_seen))
    elif quantity == "stall" and len(equations) != 1:
        program = _Program([(None, sp.ImmutableMatrix([[value for _, value in equations]]))])
    needed = dict(names.needed_by([*program.steps, *program.results]))
    return python_source.function(
        name=quantity.replace("-", "_"),
        title=title,
        arguments=arguments,
        defaults=chain.defaults,
        steps=[*(pair for pair in names.where.items() if pair[0] in needed), *program.steps],
        results=program.results,
        loops=program.loops,
    )


def _blocks(passage: Passage, names: NamedParts) -> dict[sp.Symbol, sp.MatrixBase]:
    """V, B, C and H by their names."""
    found = zip("VBCH", passage.blocks)
    return {names.symbol(x, *passage.tag): block.xreplace(passage.meaning) for x, block in found}


def _jumps(chain: MaskedChain, names: NamedParts, time: sp.Symbol) -> _Program:
    steps = _blocks(hidden_passage(chain), names)
    loops = python_loops.DENSITIES if chain.continuous else python_loops.JUMPS
    return _Program([(None, sp.Function("_jumps")(time, *steps))], tuple(steps.items()), loops)


def _class_jumps(chain: MaskedChain, names: NamedParts, time: sp.Symbol) -> _Program:
    steps: dict[sp.Symbol, sp.Expr] = {}
    results = []
    for passage in class_passages(chain, names).values():
        found, jumps = _blocks(passage, names), names.symbol("P", *passage.tag)
        steps |= found | {jumps: sp.Function("_jumps")(time, *found)}
        results += [
            (passage.function(names, *place).name, sp.Indexed(jumps, *place))
            for place in passage.subscripts
        ]
    loops = python_loops.DENSITIES if chain.continuous else python_loops.JUMPS
    return _Program(results, tuple(steps.items()), loops)


def _irreversibility(chain: MaskedChain, names: NamedParts) -> _Program:
    exact, v, direct, p = (
        ExactChain(chain),
        len(chain.visible),
        names.symbol("V"),
        names.symbol("p"),
    )
    steps = {
        direct: chain.matrix[:v, :v],
        p: sp.ImmutableMatrix(WrittenSteadyState(exact, names).probabilities[:v]),
    }
    total = sp.Function("_terms")(direct, p)
    for number, lump in enumerate(lump_indices(chain)):
        passage, excursions = lump_passage(chain, names, number), exact.through(lump)
        _, *inputs = _blocks(passage, names).items()
        if not chain.continuous:  # C (I − H)⁻¹, for the remainder of the series
            exits = linear.product(excursions.exit, excursions.summed(linear.identity(len(lump))))
            inputs.append((names.symbol("exits", *passage.tag), excursions.matrix(exits)))
        steps |= inputs
        total += sp.Function("_excursions")(p, *dict(inputs))
    loops = python_loops.INTEGRAL if chain.continuous else python_loops.SERIES
    return _Program([(None, total)], tuple(steps.items()), loops)
