"""Views of the jump probabilities that need no eigenvalue: transforms, recurrences and moments."""

import numpy as np
import sympy as sp

from .. import notebook
from ..arithmetic import linear
from ..arithmetic.quotients import Exact
from ..errors import InputError, require_whole, shorten
from ..model.chain import MaskedChain
from ..model.expressions import Value
from ..model.inquiries import free_variable, require_chain
from .abbreviations import Abbreviations
from .modes import polynomial_expr
from .passages import Passage, hidden_passage


def generating_function(chain: MaskedChain, z: Value) -> sp.ImmutableMatrix:
    """The sum of p_ij(n) zⁿ over n ≥ 1, for the p_ij(n) of Ehrich (2021), Eq. (29).

    Where the sum diverges, this is its analytic continuation.

    Parameters
    ----------
    chain
        A chain with visible states and one hidden class.
    z
        A number or a symbol.

    Returns
    -------
    sympy.ImmutableMatrix
        Rational functions of z, with [i, j] for the jump from j to i. For rates they are the
        Laplace transforms of ψ_ij(t) at z.

    Examples
    --------
    >>> mm.generating_function(mm.example("generic-2+1"), sp.Symbol("z"))[0, 1]
    a12*z + a13*a32*z**2/(z*(a13 + a23 - 1) + 1)
    """
    require_chain(chain)
    found = transforms(hidden_passage(chain), Abbreviations(chain), free_variable(chain, z))
    if found.has(sp.zoo, sp.nan):
        raise InputError(f"{shorten(z)} is a pole of the generating function; choose another point")
    return found


def transforms(passage: Passage, names: Abbreviations, z: sp.Expr) -> sp.ImmutableMatrix:
    """The generating functions or Laplace transforms, over their common denominator D."""
    excursions = passage.excursions(names)

    def polynomial(coefficients: list[Exact], lowest: int) -> sp.Expr:
        # Σ C Hᵏ B z^(k+2) is z times C (1/z − H)⁻¹ B, which reverses the coefficients.
        if not passage.continuous:
            coefficients = [0] * lowest + coefficients[::-1]
        return polynomial_expr(excursions, coefficients, z)

    denominator = names.define(
        names.symbol("D", *passage.tag), polynomial(excursions.characteristic, 0)
    )
    direct = sp.Matrix(passage.blocks.visible_block)
    result = sp.zeros(*direct.shape) if passage.continuous else direct * z
    for place in passage.subscripts:
        result[place] += polynomial(excursions.numerator(*place), 2) / denominator
    return result.as_immutable()


def recurrence(chain: MaskedChain) -> tuple[sp.Expr, ...]:
    """The rule by which each matrix P(n) of jump probabilities follows from the m before it.

    For n ≥ m + 2, P(n) = r₁ P(n − 1) + … + r_m P(n − m), because H in Ehrich (2021), Eq. (29)
    obeys its own characteristic polynomial.

    Parameters
    ----------
    chain
        A chain with visible states and one hidden class of m states.

    Returns
    -------
    tuple of sympy.Expr
        r₁ to r_m. For rates they give the m-th derivative of ψ(t) from the lower ones.

    Examples
    --------
    >>> mm.recurrence(mm.example("paper"))
    (1/2, 2/25)
    """
    require_chain(chain)
    return notebook.Formulas(recurrence_coefficients(hidden_passage(chain), Abbreviations(chain)))


def recurrence_coefficients(passage: Passage, names: Abbreviations) -> tuple[sp.Expr, ...]:
    excursions = passage.excursions(names)
    return tuple(excursions.expr(-c) for c in reversed(excursions.characteristic[:-1]))


def moments(chain: MaskedChain, order: int) -> sp.ImmutableMatrix:
    """The sum of n^order · p_ij(n) over n ≥ 1. Order 1 enters Ehrich (2021), Eq. (21).

    Parameters
    ----------
    chain
        A chain with visible states and one hidden class.
    order
        From 0 to 100. Order 0 gives the chance that the jump from j ends in i.

    Returns
    -------
    sympy.ImmutableMatrix
        A matrix with [i, j] for the jump from j to i. For rates it holds the integrals of
        t^order · ψ_ij(t).

    Examples
    --------
    >>> mm.moments(mm.example("paper").subs(dmu=0), 0)[:, 0].T
    Matrix([[113/140, 27/140]])
    """
    require_chain(chain)
    require_whole("order", order, 0, 100)
    return moment_formulas(hidden_passage(chain), Abbreviations(chain), order)


def moment_formulas(passage: Passage, names: Abbreviations, order: int) -> sp.ImmutableMatrix:
    excursions = passage.excursions(names)
    try:
        reached = excursions.summed(excursions.entry)
    except ZeroDivisionError:
        raise InputError(
            "some hidden states are never left, so not every excursion ends; add a way out of them"
        ) from None
    if passage.continuous:  # the integral of tᵏ exp(Ht) is k! (−H)^−(k+1)
        for k in range(1, order + 1):
            reached = excursions.summed(reached) * k
        return excursions.matrix(linear.product(excursions.exit, reached))
    # With n = l + 2, the power of n is a sum of binomials (l choose k), weighted by its k-th
    # differences at l = 0. The sum of (l choose k) Hˡ over l is Hᵏ (I − H)^−(k+1).
    total = excursions.direct + linear.product(excursions.exit, reached) * 2**order
    for k in range(1, order + 1):
        reached = excursions.summed(linear.product(excursions.block, reached))
        (difference,) = np.diff(np.arange(2, k + 3, dtype=object) ** order, k)
        total = total + linear.product(excursions.exit, reached) * difference
    return excursions.matrix(total)
