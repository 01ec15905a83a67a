"""What an observer knows: the jump probabilities, with no chain behind them."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from flint import arb, fmpq
from numpy.typing import ArrayLike

from .. import notebook
from ..arithmetic import balls, linear
from ..arithmetic.field import Field
from ..errors import InputError, located
from ..model import validation
from ..model.chain import MaskedChain
from ..model.inquiries import numeric, recurrent, require_one_lump
from ..theory.exact_chain import ExactChain
from .realisation import JumpSeries, NoValidChain, Realisation

_NOISE = fmpq(1, 10**13)  # The relative error allowed in observables computed in doubles.


@dataclass(frozen=True, init=False)
class Observables:
    """The jump probabilities, with no chain behind them. Ehrich (2021), Eq. (29).

    Floats may carry rounding errors, but no sampling noise: recordings go to `infer`.

    Parameters
    ----------
    jumps
        P(1), P(2), …, each with [i][j] for the jump from j to i. For m hidden states, 2m + 1
        matrices are always enough, and three if P(2) has rank m.
    visible
        The names of the visible states; by default "1", "2", …
    continuous
        Whether `jumps` holds the direct rates and then ψ(0), ψ′(0), … of the excursion densities.

    Attributes
    ----------
    jumps, visible, continuous
        The same, with each matrix as exact SymPy numbers.

    Examples
    --------
    >>> given = mm.Observables([[["1/2"]], [["1/4"]], [["1/8"]]])
    >>> given.visible, given.jumps[1]
    (('1',), Matrix([[1/4]]))
    """

    jumps: tuple[sp.ImmutableMatrix, ...]
    visible: tuple[str, ...]
    continuous: bool
    _floats: bool = dataclasses.field(repr=False)

    def __init__(
        self,
        jumps: Iterable[ArrayLike | sp.MatrixBase],
        visible: Iterable[object] | None = None,
        continuous: bool = False,
    ) -> None:
        matrices: list[validation.Rows] = []
        floats = False
        for n, given in enumerate(jumps, 1):
            with located(f"P({n})"):
                rows = validation.square(given)
                if matrices and len(rows) != len(matrices[0]):
                    raise InputError("its size differs from P(1)'s; give each visible state a row")
                if not all(x.is_number for row in rows for x in row):
                    raise InputError("it has a free parameter; give numbers")
                if n <= 2 or not continuous:  # The derivatives of ψ can have either sign.
                    names = [str(k + 1) for k in range(len(rows))]
                    rows = validation.without_negatives(rows, names, continuous and n == 1)
            entries = np.array(given, dtype=object).flat
            floats = floats or any(isinstance(x, float | np.floating | sp.Float) for x in entries)
            matrices.append(rows)
        if not matrices:
            raise InputError("no jump probabilities were given; pass [P(1), P(2), …]")
        size = len(matrices[0])
        labels = validation.labels(range(1, size + 1) if visible is None else visible, "visible")
        if len(labels) != size:
            raise InputError(f"{len(labels)} visible states are named for {size} rows; name each")
        vars(self).update(
            jumps=tuple(map(sp.ImmutableMatrix, matrices)),
            visible=labels,
            continuous=bool(continuous),
            _floats=floats,
        )

    def _repr_latex_(self) -> str:
        return notebook.formula(self)


def from_observables(given: Observables) -> Realisation:
    """The least realisation. Raises NoValidChain if the matrices determine none."""
    field = Field(x for matrix in given.jumps for x in matrix)
    direct, *terms = (linear.converted(field.element, matrix) for matrix in given.jumps)
    series = JumpSeries(
        field=field,
        direct=direct,
        term=terms.__getitem__,
        count=len(terms),
        continuous=given.continuous,
    )
    most = len(direct) * len(terms)
    found = series.realise(most)
    if given._floats and terms and linear.is_rational(direct, *terms):
        # Read exactly, rounding errors would pass for further hidden states.
        near = _within_rounding(series, most)
        if near and (found is None or near.hidden < found.hidden):
            found = near
    if found is None:
        raise NoValidChain(
            f"no chain is determined by these {len(given.jumps)} matrices: continued by their own "
            "recurrence, the jump probabilities do not sum to 1. Give more of them (2m + 1 for m "
            "hidden states), with each column as a source; for measured data use infer"
        )
    return found


def _within_rounding(series: JumpSeries, most: int) -> Realisation | None:
    """For rates, time is first measured in the unit in which all terms are about equally large."""
    terms, unit = [series.term(k) for k in range(series.count)], fmpq(1)
    sizes = {k: balls.magnitude(arb(abs(x).max())) for k, x in enumerate(terms) if x.any()}
    if series.continuous and len(sizes) > 1:
        first, last = min(sizes), max(sizes)
        unit = fmpq(2) ** round((sizes[last] - sizes[first]) / (last - first))
    terms = [x / unit ** (k + 2) for k, x in enumerate(terms)]
    noise = _NOISE * max(abs(x).max() for x in terms)
    scaled = replace(series, direct=series.direct / unit, term=terms.__getitem__, noise=noise)
    found = scaled.realise(most)
    return found and replace(found, matrix=found.matrix * unit)


def from_chain(exact: ExactChain, most: int) -> Realisation | None:
    """Only the chain's jump probabilities go in. Its size says how many of them are enough."""
    require_one_lump(exact.chain, "the family of fits", "it needs all hidden states to look alike")
    return JumpSeries(
        field=exact.field,
        direct=exact.excursions.direct,
        term=exact.excursions.term,
        count=2 * len(exact.chain.hidden),
        continuous=exact.chain.continuous,
    ).realise(most)


def least_realisation(
    source: MaskedChain | Observables, most: int | None = None
) -> Realisation | None:
    """The realisation of either source. None means that a chain needs over `most` hidden states."""
    if isinstance(source, Observables):
        return from_observables(source)
    chain = recurrent(numeric(source))
    return from_chain(ExactChain(chain), len(chain.hidden) if most is None else most)


def least_hidden_states(source: MaskedChain | Observables) -> int:
    """The fewest hidden states that can produce the jump probabilities of Ehrich (2021), Eq. (29).

    Parameters
    ----------
    source
        A chain, with its parameters at their defaults, or `Observables`.

    Returns
    -------
    int
        The rank of the block Hankel matrix of P(2), P(3), …. No fewer states will do, but a
        chain without negative entries may need more.

    Examples
    --------
    >>> mm.least_hidden_states(mm.example("paper"))
    2
    """
    found = least_realisation(source)
    assert found is not None  # The chain itself is a realisation.
    return found.hidden
