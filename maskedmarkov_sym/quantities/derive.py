"""Each closed form as a `Derivation`: the result first, then the parts that it names."""

import difflib
import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import sympy as sp

from ..clock import time_limited
from ..errors import InputError, UnknownName, listing, shorten
from ..model.chain import MaskedChain
from ..model.expressions import Value
from ..model.inquiries import require_chain
from ..model.validation import Transition
from ..printing.derivation import Derivation, Shown
from ..printing.named_parts import Equation, NamedParts
from ..theory.abbreviations import Abbreviations
from ..theory.stall import stall_parameter
from .derivations import export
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
    derive_cycle_fluxes,
    derive_cycles,
    derive_stationary,
)
from .derivations.result import Formulas
from .derivations.scalars import (
    derive_entropy,
    derive_expansion,
    derive_expression,
)
from .derivations.solutions import derive_family, derive_stall
from .evaluators.evaluator import Unsupported
from .forms import shorter_form
from .formulas import closed_form
from .language.expressions import Expression, Settings, Written, read, require_used
from .statements import Named, Term
from .table import ENTROPIES

# The sets of formulas that are derived together, such as all currents.
QUANTITIES: dict[str, Callable[..., Formulas]] = {
    "blocks": derive_blocks,
    "stationary": derive_stationary,
    "currents": derive_currents,
    "cycles": derive_cycles,
    "cycle-fluxes": derive_cycle_fluxes,
    "jumps": derive_jumps,
    "class-jumps": derive_class_jumps,
    "generating-function": derive_generating_function,
    "recurrence": derive_recurrence,
    "moments": derive_moments,
    "coarse-chain": derive_coarse_chain,
    **{
        name.replace("_", "-"): partial(derive_entropy, entry)
        for name, entry in ENTROPIES.items()
        if entry.closed_form
    },
    "family": derive_family,
    "stall": derive_stall,
}
_WITHOUT_STEPS = ("blocks", "cycles", "recurrence", "coarse-chain", "family", "stall")


def derive(
    chain: MaskedChain,
    quantity: Written,
    *,
    parameter: str | sp.Symbol | None = None,
    edge: str | Transition | None = None,
    channel: str | None = None,
    expand: str | sp.Symbol | None = None,
    order: int | None = None,
    around: Value | None = None,
    steps: bool | None = None,
    at: Settings | None = None,
    time_limit: float | None = None,
) -> Derivation:
    """A closed form with its long parts named, ready to print as text, LaTeX or Python.

    The title of the result names its equation in Ehrich (2021).

    Parameters
    ----------
    chain
        Any chain. Its parameters stay symbols.
    quantity
        Any expression that `value` takes, or one of these sets of formulas:
        "blocks", "stationary", "currents", "cycles", "cycle-fluxes", "jumps",
        "generating-function", "recurrence", "moments", "coarse-chain", "entropy-production",
        "coarse-grained", "irreversibility", "family" or "stall". With several hidden classes the
        jumps are the p_ijk of `class_jumps`, which "class-jumps" gives for any chain.
    parameter, edge, channel
        For "stall" only: what to solve for, and where. See `stall`.
    expand, order, around
        For the three entropy productions: a parameter in which to expand them around equilibrium,
        and how. The order is 2 by default. See `expansion`.
    steps
        True for a list of named steps, and False for a formula that is multiplied out. By default
        it is multiplied out if it then fits on a page, and else the shorter of the two.
    at
        Values for some parameters, or for the expression's own symbols. The others stay symbols.
    time_limit
        Seconds, after which exact algebra gives up with an `InputError`.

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
    with time_limited(math.inf if time_limit is None else time_limit):
        stall, expansion = (parameter, edge, channel), (expand, order, around)
        return _derivation(chain, quantity, stall, expansion, steps, at)


def formula(
    chain: MaskedChain,
    expr: Written,
    *,
    at: Settings | None = None,
    time_limit: float | None = None,
) -> sp.Expr | sp.MatrixBase:
    """The closed form of an expression over a chain's quantities, as one SymPy expression.

    Parameters
    ----------
    chain
        Any chain. Its parameters stay symbols.
    expr
        Anything that `value` takes. Symbols of its own stay in the result.
    at, time_limit
        As for `derive`.

    Returns
    -------
    sympy.Expr
        In the user's own symbols. It holds where no transition vanishes, and where its sums
        converge. One of the sets of formulas that `derive` knows gives a column of them.

    See Also
    --------
    derive : The same with its long parts named, to print.

    Examples
    --------
    >>> ring = mm.MaskedChain([[0, "b", "a"], ["a", 0, "b"], ["b", "a", 0]], continuous=True)
    >>> mm.formula(ring, "variance(J[1->2])/mean(J[1->2])")
    (a + b)/(3*(a - b))
    """
    require_chain(chain)
    with time_limited(math.inf if time_limit is None else time_limit):
        if name := set_of_formulas(expr, chain):
            chain = chain.subs(at or {})
            found = [x for _, x in QUANTITIES[name](chain, WrittenOut(chain)).equations]
            if len(found) == 1 or any(x.is_Matrix for x in found):
                return found[0] if len(found) == 1 else sp.Tuple(*found)
            return sp.ImmutableMatrix(found)
        expression = read_for_formula(expr, chain, at)
        result = closed_form(expression, Abbreviations(expression.chain))
    if isinstance(expr, str):
        return result
    own = {x.name: x for x in expr.free_symbols}
    plain = (x for x in result.free_symbols if x not in chain.parameters)
    return result.xreplace({x: own[x.name] for x in plain if x.name in own})


class WrittenOut(NamedParts):
    """The names of `derive` for the results, and none for their parts."""

    def define(self, name: sp.Expr, value: sp.Expr) -> sp.Expr:
        return value


def set_of_formulas(written: Written, chain: MaskedChain) -> str | None:
    """The key in `QUANTITIES`, if that is what is meant."""
    name = written.strip() if isinstance(written, str) else ""
    found = name.replace("_", "-")
    return found if found in QUANTITIES and name not in chain.definitions else None


def read_for_formula(written: Written, chain: MaskedChain, at: Settings | None) -> Expression:
    """One word that means nothing is a misspelling, and no symbol of the expression's own."""
    if isinstance(written, str) and re.fullmatch(r"[a-zA-Z]+([-_][a-zA-Z]+)*", written):
        known = [*QUANTITIES, *chain.definitions]
        with suppress(UnknownName):
            found = read(written, chain, at)
            is_known = found.expr.has(Term, Named, *chain.parameters) or written in known
            if is_known or not found.variables:
                return found
        near = difflib.get_close_matches(written, known)
        hint = f"did you mean {' or '.join(near)}? Else " if near else ""
        raise UnknownName(
            f"unknown quantity '{shorten(written)}'; {hint}use an expression, or "
            + listing(known, 40)
        )
    found = read(written, chain, at)
    require_used(at, chain, found)
    return found


def _derivation(
    chain: MaskedChain,
    written: Written,
    stall: tuple[str | sp.Symbol | None, str | Transition | None, str | None],
    expansion: tuple[str | sp.Symbol | None, int | None, Value | None],
    steps: bool | None,
    at: Settings | None,
) -> Derivation:
    (parameter, edge, channel), (expand, order, around) = stall, expansion
    quantity = set_of_formulas(written, chain) or "expression"
    expression = read_for_formula(written, chain, at) if quantity == "expression" else None
    chain = expression.chain if expression else chain.subs(at or {})
    if quantity != "stall" and (parameter, edge, channel) != (None, None, None):
        raise InputError(
            "a parameter to solve for, an edge and a channel belong to 'stall' only; drop them"
        )
    if expand is None and (order, around) != (None, None):
        raise InputError(
            "an order and a point belong to an expansion; name its parameter with --expand"
        )
    known = expression.values if expression else {}
    solved = stall_parameter(chain, parameter) if quantity == "stall" and expand is None else None

    def write(names: NamedParts, steps: bool) -> Formulas:
        if steps and (quantity in _WITHOUT_STEPS or expand is not None):
            raise Unsupported
        if expand is not None:
            return derive_expansion(
                chain, names, quantity, expand, 2 if order is None else order, around
            )
        if expression:
            return derive_expression(expression, names, steps)
        if quantity == "stall":
            return derive_stall(chain, names, parameter, edge, channel)
        if steps:
            return QUANTITIES[quantity](chain, names, steps)
        return QUANTITIES[quantity](_as_derived(chain, quantity, names), names)

    has_choice = quantity not in _WITHOUT_STEPS and expand is None
    result, names, is_stepped = shorter_form(chain, write, steps if has_choice else bool(steps))
    where = names.needed_by(result.equations)
    if is_stepped:  # in the order in which they can be worked out
        where = names.in_order(where)
    shown = result.shown or Shown(result.equations, where)
    arguments = [
        *result.variables,
        *(s for s in chain.parameters if s != solved and s not in known),
    ]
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
