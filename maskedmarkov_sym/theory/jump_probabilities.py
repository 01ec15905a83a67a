"""The jump probabilities p_ij(n) of Eq. (29), and the densities ψ_ij(t) of continuous time."""

import sympy as sp

from ..arithmetic.evaluable import real_part
from ..errors import InputError, require_whole, shorten
from ..model.chain import MaskedChain
from ..model.expressions import Value
from ..model.inquiries import free_variable, require_chain
from .abbreviations import Abbreviations
from .modes import closed_forms
from .passages import Passage, hidden_passage

_MAX_STEPS = 100_000


def jump_probabilities(chain: MaskedChain, n: Value) -> sp.ImmutableMatrix:
    """The chance p_ij(n) to be next seen in i, n steps after being seen in j.

    It is a_ij for n = 1, and [C Hⁿ⁻² B]_ij for longer jumps. Ehrich (2021), Eq. (29).

    Parameters
    ----------
    chain
        A chain in discrete time, with visible states and one hidden class.
    n
        A positive integer, or a symbol for the closed form. That form holds except at parameter
        values where two eigenvalues of H meet; substitute those into the chain first.

    Returns
    -------
    sympy.ImmutableMatrix
        A matrix over the visible states, with [i, j] for the jump from j to i.

    Examples
    --------
    >>> mm.jump_probabilities(mm.example("paper"), 2)
    Matrix([
    [ 9/50, 3/100],
    [1/100, 1/100]])
    """
    require_chain(chain)
    if chain.continuous:
        raise InputError("this chain runs in the other kind of time; use excursion_densities")
    time, passage = free_variable(chain, n), hidden_passage(chain)
    direct = passage.blocks.visible_block
    if time == 1:
        return direct
    later = excursion_forms(passage, Abbreviations(chain), time)
    if time.is_number:
        return later
    cases = [sp.Piecewise((x, sp.Eq(time, 1)), (y, True)) for x, y in zip(direct, later)]
    return sp.ImmutableMatrix(*direct.shape, cases)


def excursion_densities(chain: MaskedChain, t: Value) -> sp.ImmutableMatrix:
    """The rate ψ_ij(t) of excursions from j to i that stay hidden for the time t.

    It is [C exp(Ht) B]_ij, the counterpart for rates of Ehrich (2021), Eq. (29).

    Parameters
    ----------
    chain
        A chain in continuous time, with visible states and one hidden class.
    t
        A number, or a symbol for the closed form.

    Returns
    -------
    sympy.ImmutableMatrix
        A matrix over the visible states, per unit of time in j and per unit of t.

    Examples
    --------
    >>> mm.excursion_densities(mm.example("generic-2+1-continuous"), sp.Symbol("t"))[0, 1]
    k13*k32*exp(t*(-k13 - k23))
    """
    require_chain(chain)
    if not chain.continuous:
        raise InputError("this chain runs in the other kind of time; use jump_probabilities")
    return excursion_forms(hidden_passage(chain), Abbreviations(chain), free_variable(chain, t))


def excursion_forms(passage: Passage, names: Abbreviations, time: sp.Expr) -> sp.ImmutableMatrix:
    """C Hⁿ⁻² B or C exp(Ht) B. A whole number of steps is multiplied out, which needs no roots."""
    if passage.continuous and time.is_number and not time.is_extended_nonnegative:
        raise InputError(f"the time is {shorten(time)}; choose one of 0 or more")
    if passage.continuous or not time.is_number:
        forms = closed_forms(passage, names, time)
        # From three states on, eigenvalues can be complex. Their imaginary parts cancel.
        return forms.applyfunc(real_part) if len(passage.inside) > 2 else forms
    require_whole("n", time, 1, _MAX_STEPS)
    excursions = passage.excursions()
    return excursions.matrix(excursions.term(int(time) - 2))
