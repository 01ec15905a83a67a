"""The blocks, the steady state, the currents and the cycles."""

from collections.abc import Iterator
from functools import partial
from itertools import islice, pairwise, product

import numpy as np
import sympy as sp

from ...errors import InputError
from ...model import graph
from ...model.chain import MaskedChain
from ...model.inquiries import class_indices, has_several_lumps, require_observer, unit
from ...model.observation import HIDDEN
from ...printing import notation
from ...printing.derivation import Shown, written_matrix
from ...printing.legend import matrix_order
from ...printing.named_parts import Equation, NamedParts
from ...theory.coarse_chain import coarse_matrix
from ...theory.cycles import cycle_formulas
from ...theory.exact_chain import ExactChain
from ...theory.excursions import split
from ...theory.fluxes import touching
from ...theory.steady_state import WrittenSteadyState, edge_currents
from .. import symbols as q
from ..entries import Use
from ..evaluators.evaluator import Unsupported
from ..evaluators.exact_values import exact_evaluator
from ..formulas import in_steps
from ..kinetics import cycle_flux
from ..operators.counts import ALL_CHANNELS, Cumulant, Tally
from .result import Formulas

_MOST_FLUXES = 500


def derive_blocks(chain: MaskedChain, names: NamedParts) -> Formulas:
    def cut(matrix: sp.ImmutableMatrix) -> list[Equation]:
        if not has_several_lumps(chain):
            named = zip(map(names.symbol, "VBCH"), split(matrix, len(chain.visible)))
            return [(name, block) for name, block in named if len(block)]
        classes, label = class_indices(chain), partial(names.class_label, chain)
        return [
            (names.directed("A", label(i), label(j)), matrix[classes[i], classes[j]])
            for i, j in np.argwhere(touching(chain)).tolist()
        ]

    require_observer(chain, "the split into blocks")
    title = "Blocks of the matrix, Eq. (28); V holds the transitions among visible states"
    if has_several_lumps(chain):
        title = "Blocks of the matrix; A_ij leads from the class j to i, or is 0"
        names.legend.append(_class_order(chain, "states of each class"))
    else:
        parts = {"visible states": chain.visible, "hidden states": chain.hidden}
        names.legend.append(matrix_order({kind: x for kind, x in parts.items() if x}))
    return Formulas(title, cut(chain.matrix), shown=Shown(cut(written_matrix(chain)), []))


def _class_order(chain: MaskedChain, kind: str) -> str:
    classes = []
    for name, members in zip(chain.classes, class_indices(chain)):
        states = [chain.states[k] for k in members]
        classes.append(name if states == [name] else f"{name} = {{{', '.join(states)}}}")
    return matrix_order({kind: classes})


def derive_stationary(chain: MaskedChain, names: NamedParts, steps: bool = False) -> Formulas:
    if steps:
        found = in_steps(chain, names, [q.p(i + 1) for i in range(len(chain.states))])
    else:
        found = WrittenSteadyState(ExactChain(chain), names).probabilities
    return Formulas(
        "Steady state, Eq. (2)", [(names.symbol("p", i), p) for i, p in enumerate(found)]
    )


def derive_currents(chain: MaskedChain, names: NamedParts, steps: bool = False) -> Formulas:
    edges = chain.network.edges
    channels = sorted({edge.channel for edge in edges if edge.channel is not None})
    wanted = [(x.i, x.j, c) for c in [None, *channels] for x in edges if c in (None, x.channel)]
    wanted = list(dict.fromkeys(wanted))
    if steps:
        found = in_steps(chain, names, [_current(chain, *x) for x in wanted])
    else:
        steady = WrittenSteadyState(ExactChain(chain), names)
        by_channel = {channel: edge_currents(steady, channel) for channel in [None, *channels]}
        found = [by_channel[channel][i, j] for i, j, channel in wanted]
    equations = [(names.directed("J", i, j, channel=c), x) for (i, j, c), x in zip(wanted, found)]
    if channels:
        names.notes.append("A current without a channel is the sum over all channels.")
    return Formulas("Steady-state currents; J_ij is the net flow from j to i", equations)


def _current(chain: MaskedChain, to: int, source: int, channel: str | None) -> sp.Expr:
    if channel == "":  # It stands for the direction that names no channels.
        raise Unsupported
    number = ALL_CHANNELS if channel is None else chain.network.channel_names.index(channel)
    return Cumulant.of((Tally(sp.S.One, [to], [source], number).net(), 1))


def derive_cycles(chain: MaskedChain, names: NamedParts) -> Formulas:
    equations, lines, driven = [], [], []
    for number, cycle in enumerate(cycle_formulas(chain, names), 1):
        path, current, affinity = (names.symbol(letter, str(number)) for letter in "CJA")
        names.latex[path.name] = rf"\mathcal{{C}}_{{{number}}}"
        names.latex[affinity.name] = rf"\mathcal{{A}}_{{{number}}}"
        equations += [(current, cycle.current), (affinity, cycle.affinity)]
        states = [chain.states.index(state) for state in cycle.states]
        first, *others = names.path(states, cycle.channels)
        lines += [(path, first), *((None, part) for part in others), *equations[-2:]]
        if cycle.affinity != 0:
            driven.append(cycle.affinity)
    if not driven:
        names.notes.append("No cycle is driven, so the chain is in detailed balance.")
    elif any(x.is_number for x in driven):
        names.notes.append("An affinity is never 0, so the chain is not in detailed balance.")
    else:
        wanted = " and ".join(f"{x} = 0" for x in dict.fromkeys(driven))
        names.notes.append(f"Detailed balance holds exactly if {wanted}.")
    title = "Cycles C with their currents J and affinities A; the sum of J A is Eq. (3)"
    return Formulas(title, equations, shown=Shown(lines, names.needed_by(equations)))


def derive_cycle_fluxes(chain: MaskedChain, names: NamedParts, steps: bool = False) -> Formulas:
    cycles = list(islice(_all_cycles(chain), _MOST_FLUXES + 1))
    if not 0 < len(cycles) <= _MOST_FLUXES:
        many = f"over {_MOST_FLUXES} cycles; name one, as in cycle_flux[1,2,3]"
        raise InputError(f"the network has {many if cycles else 'no cycle'}")
    cycles.sort(key=lambda x: (len(x), x))
    wanted = [cycle_flux(Use(chain, "", x)) for x in cycles]
    if steps:
        found = in_steps(chain, names, wanted)
    else:
        exact = exact_evaluator(chain, [])
        steady, total = WrittenSteadyState(exact.algebra, names), exact.weights.sum()
        found = [steady.over_total(exact.value(x, {}) * total) for x in wanted]
    symbols = [sp.Symbol(f"cycle_flux[{','.join(x)}]") for x in cycles]
    for symbol, cycle in zip(symbols, cycles):
        names.latex[symbol.name] = rf"\mathcal{{J}}_{{{','.join(map(notation.word, cycle))}}}"
    return Formulas(f"One-way cycle fluxes, {unit(chain)}", list(zip(symbols, found)))


def _all_cycles(chain: MaskedChain) -> Iterator[tuple[str, ...]]:
    """The labels of each cycle and direction, for each choice of channels."""
    for states in graph.simple_cycles(chain.edges):
        ways = (
            chain.network.parallel.get((i, j), [None]) for j, i in pairwise([*states, states[0]])
        )
        for channels in product(*ways):
            if len(states) > 2 or (None not in channels and channels[0] != channels[1]):
                named = zip((chain.states[k] for k in states), channels)
                yield tuple(x if via is None else f"{x}:{via}" for x, via in named)


def derive_coarse_chain(chain: MaskedChain, names: NamedParts) -> Formulas:
    matrix = coarse_matrix(chain, list(WrittenSteadyState(ExactChain(chain), names).flow.p))
    title = "Coarse-grained chain, Eq. (27); the last state is H"
    if list(chain.classes) not in ([*chain.visible], [*chain.visible, HIDDEN]):
        title = "Coarse-grained chain, Eq. (27), with one state for each class"
    names.legend.append(_class_order(chain, "classes"))
    return Formulas(title, [(names.symbol("A_coarse"), matrix)])
