"""What an observer knows: the jump probabilities, with no chain behind them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from ..arithmetic import linear
from ..arithmetic.field import Field
from ..errors import InputError, located
from ..model import validation
from ..model.chain import MaskedChain, numeric, recurrent
from ..theory.exact_chain import ExactChain
from .realisation import NoValidChain, Realisation, realise

_NOISE = fmpq(1, 10**13)  # relative error allowed in observables that were computed in doubles


@dataclass(frozen=True, init=False)
class Observables:
    """P(1), P(2), … of Eq. (29), each with [i][j] for the jump from j to i.

    For m hidden states, 2m + 1 matrices are always enough, and three if P(2) has rank m. With
    `continuous` they are the direct rates, ψ(0), ψ′(0), …. Floats may carry rounding errors, but
    no sampling noise: recordings go to `infer`.
    """

    jumps: tuple[sp.ImmutableMatrix, ...]
    visible: tuple[str, ...]
    continuous: bool
    _floats: bool

    def __init__(
        self,
        jumps: Iterable[Any],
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
                if n <= 2 or not continuous:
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


def from_observables(given: Observables) -> Realisation:
    field = Field(x for matrix in given.jumps for x in matrix)
    direct, *terms = (linear.converted(field.element, matrix) for matrix in given.jumps)
    arguments = (
        field,
        direct,
        terms.__getitem__,
        len(terms),
        given.continuous,
        len(direct) * len(terms),
    )
    if given._floats and terms and linear.is_rational(direct, *terms):
        noise = _NOISE * max(abs(x) for matrix in terms for x in matrix.flat)
        near, exact = realise(*arguments, noise), realise(*arguments)
        # Read exactly, rounding errors would pass for further hidden states.
        found = exact if exact and (not near or exact.hidden <= near.hidden) else near
    else:
        found = realise(*arguments)
    if found is None:
        raise NoValidChain(
            f"no chain is determined by these {len(given.jumps)} matrices: continued by their own "
            "recurrence, the jump probabilities do not sum to 1. Give more of them (2m + 1 for m "
            "hidden states), with each column as a source; for measured data use infer"
        )
    return found


def from_chain(exact: ExactChain, most: int) -> Realisation | None:
    """Only the chain's jump probabilities go in. Its size says how many of them are enough."""
    count, continuous = 2 * len(exact.chain.hidden), exact.chain.continuous
    return realise(
        exact.field, exact.excursions.direct, exact.excursions.term, count, continuous, most
    )


def least_hidden_states(source: MaskedChain | Observables) -> int:
    """The rank of the block Hankel matrix of P(2), P(3), …: no fewer hidden states will do."""
    if isinstance(source, Observables):
        return from_observables(source).hidden
    exact = ExactChain(recurrent(numeric(source)))
    found = from_chain(exact, len(exact.chain.hidden))
    assert found is not None  # the chain itself is a realisation
    return found.hidden
