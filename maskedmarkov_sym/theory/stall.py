"""The parameter values at which a current vanishes."""

import sympy as sp

from ..arithmetic.kinds import Place
from ..arithmetic.roots import zeros
from ..errors import InputError, listing
from ..model import graph
from ..model.chain import MaskedChain, Transition, is_valid_at, transitions
from ..model.validation import require_known
from .exact_chain import ExactChain


def stall(
    chain: MaskedChain,
    parameter: str | sp.Symbol | None = None,
    edge: str | Transition | None = None,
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
        An edge such as "1 -> 2". The default is the first one between visible states.

    Returns
    -------
    tuple of sympy.Expr
        The values, without those that are seen to make the chain invalid. A root that has no
        exact form comes as a `Float` with 30 right digits.

    Examples
    --------
    >>> mm.stall(mm.example("paper"))
    (log(26/11),)
    """
    symbol, exact = stall_parameter(chain, parameter), ExactChain(chain)
    # Normalising cancels the factors that all weights share, whose zeros are no valid chains.
    current = exact.current(*stall_edge(chain, edge)) / exact.weights.sum()
    if exact.field.is_zero(current):
        raise InputError(f"this current is 0 for every value of {symbol}; choose another edge")
    valid = [x for x in zeros(exact.field, current, symbol) if is_valid_at(chain, symbol, x)]
    return tuple(sorted(valid, key=float) if all(x.is_number for x in valid) else valid)


def stall_parameter(chain: MaskedChain, name: str | sp.Symbol | None = None) -> sp.Symbol:
    """The parameter to solve for: the one named, or the model's only one."""
    known = {s.name: s for s in chain.parameters}
    if name is None and len(known) == 1:
        return chain.parameters[0]
    if not known:
        raise InputError("the model has no free parameter to solve for; leave one unset")
    if name is None or str(name) not in known:
        raise InputError(f"name the parameter to solve for with --for: one of {listing(known)}")
    return known[str(name)]


def stall_edge(chain: MaskedChain, edge: str | Transition | None = None) -> Place:
    """The edge named, or the first one between visible states."""
    v = len(chain.visible)
    if edge is not None:
        ((source, target),) = transitions([edge])
        require_known((source, target), chain.states, "edge")
        return chain.states.index(target), chain.states.index(source)
    if pairs := graph.pairs(chain.edges[:v, :v]):
        return pairs[0]
    raise InputError("no transition joins two visible states; name one, as in --edge '1 -> 3'")
