"""Each closed form as a `Derivation`: the result first, then the parts that it names."""

from collections.abc import Callable, Sequence
from functools import partial

import sympy as sp

from ..errors import InputError, listing, shorten
from ..model.chain import MaskedChain
from ..model.expressions import Value
from ..model.inquiries import require_chain
from ..model.validation import Transition
from ..printing.derivation import Derivation, Shown
from ..printing.named_parts import Equation, NamedParts
from ..theory.stall import stall_parameter
from .derivations import export
from .derivations.entropies import (
    derive_coarse_grained,
    derive_entropy_production,
    derive_expansion,
    derive_irreversibility,
)
from .derivations.jumps import (
    derive_class_jumps,
    derive_generating_function,
    derive_jumps,
    derive_moments,
    derive_recurrence,
)
from .derivations.named_entries import has_long_integers, has_the_same_modes, with_named_entries
from .derivations.network import (
    derive_blocks,
    derive_coarse_chain,
    derive_currents,
    derive_cycles,
    derive_stationary,
)
from .derivations.result import Formulas
from .derivations.solutions import derive_family, derive_stall

QUANTITIES: dict[str, Callable[..., Formulas]] = {
    "blocks": derive_blocks,
    "stationary": derive_stationary,
    "currents": derive_currents,
    "cycles": derive_cycles,
    "jumps": derive_jumps,
    "class-jumps": derive_class_jumps,
    "generating-function": derive_generating_function,
    "recurrence": derive_recurrence,
    "moments": derive_moments,
    "coarse-chain": derive_coarse_chain,
    "entropy-production": derive_entropy_production,
    "coarse-grained": derive_coarse_grained,
    "irreversibility": derive_irreversibility,
    "family": derive_family,
    "stall": derive_stall,
}


def derive(
    chain: MaskedChain,
    quantity: str,
    *,
    parameter: str | sp.Symbol | None = None,
    edge: str | Transition | None = None,
    channel: str | None = None,
    expand: str | sp.Symbol | None = None,
    order: int | None = None,
    around: Value | None = None,
) -> Derivation:
    """A closed form with its long parts named, ready to print as text, LaTeX or Python.

    The title of the result names its equation in Ehrich (2021).

    Parameters
    ----------
    chain
        Any chain. Its parameters stay symbols.
    quantity
        "blocks", "stationary", "currents", "cycles", "jumps", "generating-function", "recurrence",
        "moments", "coarse-chain", "entropy-production", "coarse-grained", "irreversibility",
        "family" or "stall". With several hidden classes the jumps are the p_ijk of `class_jumps`,
        which "class-jumps" gives for any chain.
    parameter, edge, channel
        For "stall" only: what to solve for, and where. See `stall`.
    expand, order, around
        For the three entropy productions: a parameter in which to expand them around equilibrium,
        and how. The order is 2 by default. See `expansion`.

    Returns
    -------
    Derivation
        The `equations`, and in `where` the definitions of the names in them.

    Examples
    --------
    >>> mm.derive(mm.example("generic-1+1"), "stationary")
    Steady state, Eq. (2)
    <BLANKLINE>
      p1 = a12/(a12 + a21)
      p2 = a21/(a12 + a21)
    <BLANKLINE>
    The model's own a_ij belongs to j -> i.
    """
    require_chain(chain)
    quantity, names = str(quantity).replace("_", "-"), NamedParts(chain)
    if quantity not in QUANTITIES:
        raise InputError(f"unknown quantity '{shorten(quantity)}'; use {listing(QUANTITIES)}")
    if quantity != "stall" and (parameter, edge, channel) != (None, None, None):
        raise InputError(
            "a parameter to solve for, an edge and a channel belong to 'stall' only; drop them"
        )
    if expand is None and (order, around) != (None, None):
        raise InputError(
            "an order and a point belong to an expansion; name its parameter with --expand"
        )
    solved = None
    if expand is not None:
        result = derive_expansion(
            chain, names, quantity, expand, 2 if order is None else order, around
        )
    elif quantity == "stall":
        result = derive_stall(chain, names, parameter, edge, channel)
        solved = stall_parameter(chain, parameter)
    else:
        result = QUANTITIES[quantity](_as_derived(chain, quantity, names), names)
    where = names.needed_by(result.equations)
    shown = result.shown or Shown(result.equations, where)
    arguments = [*result.variables, *(s for s in chain.parameters if s != solved)]
    legend = names.legend_for([*shown.equations, *shown.where])
    return Derivation(
        title=result.title,
        equations=tuple(result.equations),
        where=tuple(where),
        conditions=result.conditions,
        _shown=Shown(shown.equations, _with_decimals(chain, names, shown.where)),
        notes=(*chain.notes, *legend.sentences, *names.notes),
        _names=names.latex,
        _legend=legend,
        _code=partial(
            export.python,
            chain,
            quantity,
            [result.title, *legend.sentences],
            result.equations,
            arguments,
            names,
            result.conditions,
            None if expand is None else export.Expansion(expand, order, around),
        ),
    )


def _as_derived(chain: MaskedChain, quantity: str, names: NamedParts) -> MaskedChain:
    """The chain itself, or with names for its entries if that spares the result long integers."""
    if quantity in ("blocks", "family") or not has_long_integers(chain):
        return chain
    if quantity in ("jumps", "class-jumps", "irreversibility"):
        trial = with_named_entries(chain, NamedParts(chain))
        if not has_the_same_modes(chain, trial):
            return chain
    return with_named_entries(chain, names)


def _with_decimals(
    chain: MaskedChain, names: NamedParts, lines: Sequence[Equation]
) -> list[Equation]:
    """The definitions, with the named entries as the user wrote them."""
    written = chain.network.written
    return [(name, written.get(x, x) if name in names.entries else x) for name, x in lines]
