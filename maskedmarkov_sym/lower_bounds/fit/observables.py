"""The least realisation of some jump probabilities, be they given or a chain's."""

from dataclasses import replace

from flint import arb, fmpq

from ...arithmetic import balls, linear
from ...arithmetic.field import Field
from ...model.chain import MaskedChain
from ...model.inquiries import numeric, recurrent, require_one_lump
from ...model.observables import Observables
from ...theory.exact_chain import ExactChain
from .realisation import JumpSeries, NoValidChain, Realisation

_NOISE = fmpq(1, 10**13)  # The relative error allowed in observables computed in doubles.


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
