"""The parameter values at which a current vanishes."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from .. import notebook
from ..arithmetic.roots import Zeros
from ..arithmetic.short_forms import tidied
from ..arithmetic.signs import evident_sign, without_positive_factors
from ..errors import InputError, listing, shorten
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import (
    channel_name,
    chosen_parameter,
    has_observer,
    has_several_lumps,
    is_valid_at,
    positive_parameters,
    require_chain,
)
from ..model.validation import Transition, require_known, transitions
from .exact_chain import ExactChain
from .fluxes import touching

FURTHER = "There may be further stall points"


class StallPoints(NamedTuple):
    """Each value with its conditions on the other parameters, and what that list leaves open."""

    values: dict[sp.Expr, tuple[sp.Rel, ...]]
    doubt: str | None  # why there may be further values
    everywhere: list[sp.Expr]  # where one of these is 0, so is the current, at any value


def stall(
    chain: MaskedChain,
    parameter: str | sp.Symbol | None = None,
    edge: str | Transition | None = None,
    *,
    channel: str | None = None,
) -> tuple[sp.Expr, ...]:
    """The values of a parameter at which no net current flows over an edge.

    There the coarse-grained value can vanish although entropy is produced, as in the example of
    Ehrich (2021), Eq. (25).

    Parameters
    ----------
    chain
        A chain with at least one free parameter.
    parameter
        The one to solve for. It may be left out if there is only one.
    edge
        Two states or two classes, as in "1 -> 2". The default is the first edge between visible
        states. If there is none and several classes are hidden, it is the first between classes.
        Without an observer, it is the first edge.
    channel
        The parallel channel whose current stalls. The default is the sum over all.

    Returns
    -------
    tuple of sympy.Expr
        The real values at which the chain is valid. One that holds other parameters may be so
        under conditions only, which `derive(chain, "stall")` states. A root for which no exact
        form is found comes as a `Float` with 30 right digits. If a factor of the current can be
        neither solved nor excluded, a warning says that there may be further values; if none was
        found at all, that is an `InputError`.

    Examples
    --------
    >>> mm.stall(mm.example("paper"))
    (log(26/11),)
    """
    require_chain(chain)
    found = stall_points(chain, stall_parameter(chain, parameter), edge, channel)
    if found.doubt:
        warnings.warn(found.doubt, stacklevel=2)
    return notebook.Formulas(found.values)


def stall_points(
    chain: MaskedChain, symbol: sp.Symbol, edge: str | Transition | None, channel: str | None
) -> StallPoints:
    exact = ExactChain(chain)
    first, second = (_members(chain, end) for end in stall_edge(chain, edge))
    wanted, current = channel_name(chain, channel), fmpq(0)
    for x in chain.network.edges:
        if wanted in (None, x.channel):
            current += exact.current(x) if x.i in first and x.j in second else 0
            current -= exact.current(x) if x.j in first and x.i in second else 0
    # Normalising cancels the factors that all weights share, whose zeros are no valid chains.
    current /= exact.weights.sum()
    if exact.field.is_zero(current):
        raise InputError(f"this current is 0 for every value of {symbol}; choose another edge")
    zeros = Zeros(exact.field, current, symbol, positive_parameters(chain, assume=True))
    values: dict[sp.Expr, tuple[sp.Rel, ...]] = {}
    for value, needs in zeros.found.items():
        if is_valid_at(chain, symbol, value):
            conditions = validity(chain, symbol, value, needs)
            values |= {} if conditions is None else {value: tuple(conditions)}
    if all(x.is_number for x in values):
        values = {x: values[x] for x in sorted(values, key=float)}
    doubt = None
    if zeros.gaps:
        remedy = f"look for a change of sign with `sweep --over {symbol}=…`"
        if others := [x for x in chain.parameters if x != symbol]:
            remedy = f"give {listing(others)} a value with --set, or {remedy}"
        reason = f"a factor of the current {zeros.gaps[0]}; {remedy}"
        if not values:
            raise InputError(f"no stall point was found, though there may be one: {reason}")
        doubt = f"{FURTHER}: {reason}."
    return StallPoints(values, doubt, zeros.everywhere)


def stall_parameter(chain: MaskedChain, name: str | sp.Symbol | None = None) -> sp.Symbol:
    return chosen_parameter(chain, name, "solve for with --for")


def validity(
    chain: MaskedChain, symbol: sp.Symbol, value: sp.Expr, needs: Sequence[sp.Expr] = ()
) -> list[sp.Rel] | None:
    """What the other parameters must obey for the value to be real and the chain valid there.

    None means that it never is. Parameters that are factors of an entry count as positive.
    `needs` are further quantities that must not be negative.
    """
    positive = positive_parameters(chain, assume=True)
    wanted = [(x.base, sp.Ge) for x in value.atoms(sp.Pow) if not x.exp.is_Integer]
    wanted += [(x.args[0], sp.Gt) for x in value.atoms(sp.log)]
    wanted += [(x, sp.Ge) for x in needs]
    if symbol in positive:
        wanted.append((value, sp.Ge))
    entries = [x for edge in chain.network.edges for x in (edge.forward, edge.backward)]
    entries += [] if chain.continuous else chain.matrix.diagonal().values()
    for entry in entries:
        if entry.has(symbol) and evident_sign(entry, positive) != 1:
            wanted.append((entry.xreplace({symbol: value}), sp.Ge))
    conditions = []
    for quantity, relation in wanted:
        if quantity.is_number:  # `is_valid_at` has seen to it
            continue
        reduced = without_positive_factors(quantity, positive - {symbol})
        if (condition := relation(reduced, 0)) is sp.false:
            return None
        if condition is not sp.true and not (relation is sp.Ge and _is_square(reduced)):
            gains, losses = sp.sift(
                sp.Add.make_args(reduced), lambda x: not x.could_extract_minus_sign(), binary=True
            )
            conditions.append(relation(tidied(sp.Add(*gains)), tidied(-sp.Add(*losses))))
    return list(dict.fromkeys(conditions))


def _is_square(x: sp.Expr) -> bool:
    return all(factor.is_Pow and factor.exp.is_even for factor in sp.Mul.make_args(x))


def stall_edge(chain: MaskedChain, edge: str | Transition | None = None) -> list[str]:
    """The two states or classes whose current is meant, in the chain's order."""
    known = list(dict.fromkeys([*chain.states, *chain.classes]))
    if edge is not None:
        (ends,) = transitions([edge])
        require_known(ends, known, "edge")
        if _members(chain, ends[0]) & _members(chain, ends[1]):
            raise InputError(
                "the edge's two ends share a state; name two separate states or classes"
            )
        return sorted(ends, key=known.index)
    v = len(chain.visible if has_observer(chain) else chain.states)
    if pairs := graph.pairs(chain.edges[:v, :v]):
        return [chain.states[k] for k in pairs[0]]
    if has_several_lumps(chain):
        return [list(chain.classes)[k] for k in graph.pairs(touching(chain))[0]]
    sample = " -> ".join(chain.states[k] for k in next(iter(graph.pairs(chain.edges)), ()))
    raise InputError(
        "no transition joins two visible states; name two states or classes, as in "
        f"--edge '{shorten(sample)}'"
    )


def _members(chain: MaskedChain, name: str) -> set[int]:
    """The state of that name, or else the states of that class."""
    states = [name] if name in chain.states else chain.classes[name]
    return {chain.states.index(state) for state in states}
