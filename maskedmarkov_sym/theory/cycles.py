"""Entropy production as the sum of cycle currents times affinities (Schnakenberg, 1976).

The affinity of a cycle is the logarithm of the product of its rates one way round over the product
the other way. The steady state drops out of it, and so do barriers and energies. Since currents
are conserved, the sum of f over the edges is the sum over any basis of cycles.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from .. import notebook
from ..arithmetic import balls
from ..arithmetic.kinds import Place
from ..arithmetic.quotients import Exact
from ..arithmetic.short_forms import SHORT, short_form, short_log, shortest, size, tidied
from ..errors import TooLarge
from ..model.chain import MaskedChain
from ..model.cycle_basis import Steps, cycle_basis, cycle_shares, reversed_cycle
from ..model.inquiries import recurrent_states, require_chain
from ..model.network import Edge
from .abbreviations import Abbreviations
from .exact_chain import ExactChain
from .steady_state import WrittenSteadyState

_MOST_CYCLES = 400


@dataclass(frozen=True)
class Cycle:
    """One closed path of a network. Its current times its affinity adds to Ehrich (2021), Eq. (3).

    Attributes
    ----------
    states
        The states in the order in which they are visited. The last leads back to the first.
    channels
        For the step that leaves each of them, the name of its channel, or None.
    current
        The net number of turns per step or per unit time that fall to this cycle of the basis.
    affinity
        The entropy that one turn produces, in k_B. It is infinite if a step has no reverse, and
        `nan` if such steps point both ways round. Eq. (3) is then infinite.

    Examples
    --------
    >>> mm.cycles(mm.example("ring-3"))[0].affinity
    log(a13*a21*a32/(a12*a23*a31))
    """

    states: tuple[str, ...]
    channels: tuple[str | None, ...]
    current: sp.Expr
    affinity: sp.Expr

    def _repr_latex_(self) -> str:
        return notebook.formula(self)


def cycles(chain: MaskedChain) -> tuple[Cycle, ...]:
    """A basis of short cycles, each with its current and its affinity.

    The sum of current times affinity is the entropy production of Ehrich (2021), Eq. (3). The chain
    is in detailed balance exactly if every affinity is 0.

    Parameters
    ----------
    chain
        Any chain. Two parallel channels form a cycle, and transient states are on none.

    Returns
    -------
    tuple of Cycle
        As many as the network has independent cycles.

    Examples
    --------
    >>> ring = [[0, "k", "k*exp(F)"], ["k*exp(F)", 0, "k"], ["k", "k*exp(F)", 0]]
    >>> mm.cycles(mm.MaskedChain(ring, 2, continuous=True))
    (Cycle(states=('1', '2', '3'), channels=(None, None, None), current=k*(exp(F) - 1)/3,
           affinity=3*F),)
    """
    require_chain(chain)
    return notebook.Formulas(cycle_formulas(chain, Abbreviations(chain)))


def cycle_formulas(chain: MaskedChain, names: Abbreviations) -> Iterator[Cycle]:
    steady = WrittenSteadyState(ExactChain(chain), names)
    links = edge_links(steady)
    for steps, share in _basis(links):
        if _runs_backwards(steady, links, steps):
            steps, share = reversed_cycle(steps), {link: -x for link, x in share.items()}
        visited = [links[k].j if sign == 1 else links[k].i for k, sign in steps]
        first = visited.index(min(visited))
        order = [*range(first, len(steps)), *range(first)]
        yield Cycle(
            states=tuple(chain.states[visited[k]] for k in order),
            channels=tuple(links[steps[k][0]].channel for k in order),
            current=_current(steady, links, share),
            affinity=_affinity(steady, links, steps),
        )


class Link(NamedTuple):
    """Two opposite fluxes j → i and i → j, such as those of an edge or of all jumps between them.

    `weights` are proportional to the two, up to factors that cancel around every cycle.
    `current` gives their difference in the steady state's weights, and as it is printed.
    """

    i: int
    j: int
    channel: str | None
    weights: tuple[Exact, Exact]
    current: Callable[[], tuple[Exact, sp.Expr]]


def edge_links(steady: WrittenSteadyState) -> list[Link]:
    """The edges among the states that the steady state visits, with each channel apart."""
    exact, visited = steady.exact, set(recurrent_states(steady.exact.chain))

    def current(edge: Edge) -> tuple[Exact, sp.Expr]:
        forward, backward = steady.flow.along(edge)
        return exact.current(edge), forward - backward

    return [
        Link(
            i=edge.i,
            j=edge.j,
            channel=edge.channel,
            weights=(exact.field.element(edge.forward), exact.field.element(edge.backward)),
            current=partial(current, edge),
        )
        for edge in exact.chain.network.edges
        if {edge.i, edge.j} <= visited
    ]


def flux_link(place: Place, exact: tuple[Exact, Exact], printed: tuple[sp.Expr, sp.Expr]) -> Link:
    """The link of two fluxes that are known both exactly and as they are printed."""
    return Link(*place, None, exact, lambda: (exact[0] - exact[1], printed[0] - printed[1]))


def cycle_sum(steady: WrittenSteadyState, links: list[Link]) -> sp.Expr:
    """The sum of f over links whose currents are conserved, and which all have a reverse.

    Cycles that are driven by the same affinity are taken together.
    """
    driven: dict[sp.Expr, dict[int, fmpq]] = {}
    for steps, share in _basis(links):
        ways = [
            (_affinity(steady, links, steps), 1),
            (_affinity(steady, links, reversed_cycle(steps)), -1),
        ]
        ways = ways[::-1] if _runs_backwards(steady, links, steps) else ways
        affinity, direction = next((x for x in ways if x[0].as_coeff_Mul()[1] in driven), ways[0])
        if affinity != 0:
            multiple, force = affinity.as_coeff_Mul()
            total = driven.setdefault(force, defaultdict(fmpq))
            for link, x in share.items():
                total[link] += x * direction * fmpq(multiple.p, multiple.q)
    terms = []
    for k, (force, share) in enumerate(driven.items(), 1):
        current = _current(steady, links, share)
        if size(current) > SHORT:
            name = steady.names.symbol("J", *(["c", str(k)] if len(driven) > 1 else []))
            current = steady.names.define(name, current)
        terms.append(current * force)
    return sp.Add(*terms)


def _basis(links: list[Link]) -> list[tuple[Steps, dict[int, fmpq]]]:
    """Each cycle, and its current as a sum of those of the links."""
    places = [(link.i, link.j) for link in links]
    if len(links) - len({state for place in places for state in place}) >= _MOST_CYCLES:
        raise TooLarge(f"the network has over {_MOST_CYCLES} cycles; use `bounds` for numbers")
    basis = cycle_basis(places)
    return list(zip(basis, cycle_shares(basis, len(links))))


def _products(links: list[Link], steps: Steps) -> tuple[Exact, Exact]:
    """The product of the weights along a cycle, and against it."""
    along, against = zip(*(links[k].weights[::sign] for k, sign in steps))
    return math.prod(along), math.prod(against)


def _affinity(steady: WrittenSteadyState, links: list[Link], steps: Steps) -> sp.Expr:
    along, against = _products(links, steps)
    if along == 0 or against == 0:
        return sp.nan if along == against else sp.oo if against == 0 else -sp.oo
    field = steady.exact.field
    if field.is_zero(along - against):
        return sp.S.Zero
    # Where the entries have names, the affinity is usually far shorter without them.
    ratio = short_form(field, along / against)
    unnamed = tidied(ratio.xreplace(steady.names.entries)) if steady.names.entries else ratio
    return shortest(*(short_log(x, steady.positive) for x in (unnamed, ratio)))


def _runs_backwards(steady: WrittenSteadyState, links: list[Link], steps: Steps) -> bool:
    """A cycle runs so that its affinity has no minus sign, or else in the order of the states."""
    affinity = _affinity(steady, links, steps)
    if affinity.is_number and affinity.is_extended_nonzero:
        return bool(affinity < 0)
    forces = [
        x
        for x in sp.Add.make_args(sp.expand_mul(affinity))
        if not x.has(sp.log) and not x.is_number
    ]
    if forces and len({x.could_extract_minus_sign() for x in forces}) == 1:
        return bool(forces[0].could_extract_minus_sign())
    visited = [links[k].j if sign == 1 else links[k].i for k, sign in steps]
    first = visited.index(min(visited))
    if len(steps) == 2:
        return steps[first][0] > steps[1 - first][0]
    return visited[first - 1] < visited[(first + 1) % len(visited)]


def _current(steady: WrittenSteadyState, links: list[Link], share: dict[int, fmpq]) -> sp.Expr:
    parts = [(x, *links[link].current()) for link, x in share.items()]
    if steady.is_short:
        return steady.over_total(sum(x * exact for x, exact, _ in parts))
    return sp.Add(*(balls.to_sympy(x) * printed for x, _, printed in parts))
