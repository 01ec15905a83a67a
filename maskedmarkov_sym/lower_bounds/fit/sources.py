"""The realisation that a chain's fit starts from, with as little exact algebra as will do.

With entries such as exp(3/10), the algorithm of Ho and Kalman and the steady state swell into
huge polynomials. So there are three ways, each of which raises `TooLarge` where it does not serve.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb

from ...arithmetic import balls, linear
from ...errors import TooLarge
from ...evaluation.ball_chain import BallChain, ball_blocks, ball_matrix
from ...model.chain import MaskedChain
from ...theory.exact_chain import ExactChain, balanced_weights, is_reversible
from .member import Member
from .observables import from_chain
from .realisation import Realisation

_BITS = 512


class Source(NamedTuple):
    """`realisation` is None if the observables need too many hidden states."""

    realisation: Realisation | None
    model: Member | None = None


def sources(values: BallChain, most: int, digits: int) -> Iterator[Callable[[], Source]]:
    """The ways to try in turn, for observables that may need up to `most` hidden states."""
    hidden = len(values.chain.hidden)
    rank = proved_rank(values, most + 1) if hidden > most or not values.is_rational else 0
    if rank > most:
        yield partial(Source, None)
    if not values.is_rational and rank == hidden <= 2:
        yield partial(_as_it_is, values)
    if not values.is_rational and rank > 2:
        yield partial(_rounded, values, most, digits, rank)
    yield lambda: Source(from_chain(values.exact, most), _member(values.exact))
    if not values.is_rational:
        yield partial(_rounded, values, most, digits, None)


def _member(exact: ExactChain) -> Member:
    return Member(exact.field, exact.matrix, len(exact.chain.visible), exact.chain.continuous)


def _as_it_is(values: BallChain) -> Source:
    """A chain of full rank is a least realisation itself. Its steady state stays a row of balls.

    A zero that rests on the values in that row cannot be proved, and raises `Undecided`.
    """

    def probability(state: int) -> arb:
        return values.flow().p[state]

    chain = values.chain
    known = [balls.Enclosed(f"p{k + 1}", partial(probability, k)) for k in range(len(chain.states))]
    exact = ExactChain(chain, extra=known)
    p = np.array([exact.field.element(x) for x in known])
    if is_reversible(exact.field, exact.matrix, chain.edges):  # then its exact form is short
        p = balanced_weights(exact.matrix, chain.edges)
        p = p / p.sum()
    visible = len(chain.visible)
    found = Realisation(exact.field, exact.matrix, visible, chain.continuous, known_stationary=p)
    return Source(found, _member(exact))


def _rounded(values: BallChain, most: int, digits: int, rank: int | None) -> Source:
    """A search proves nothing, so it may as well run on entries that are rounded to fractions.

    Rounding could raise the rank above the one that is known.
    """
    with balls.precision(4 * digits + 200):
        near = ExactChain(_with_rational_entries(values.chain))
    found = from_chain(near, most)
    if rank is not None and (found is None or found.hidden != rank):
        raise TooLarge("rounding changes the least number of hidden states")
    model = replace(_member(near), exact=False)
    with suppress(TooLarge):
        model = _member(values.exact)
    return Source(found and replace(found, exact=False), model)


def _with_rational_entries(chain: MaskedChain) -> MaskedChain:
    """The chain with its irrational entries rounded to the working precision."""

    def near(entry: sp.Expr) -> sp.Expr:
        return entry if entry.is_Rational else balls.to_sympy(balls.rational(balls.ball(entry)))

    matrix, states = chain.matrix.applyfunc(near), chain.states
    return MaskedChain(
        matrix, chain.visible, states=states, convention="columns", continuous=chain.continuous
    )


def proved_rank(values: BallChain, most: int) -> int:
    """A lower bound, up to `most`, on the rank of the block Hankel matrix of the jumps.

    Only exact arithmetic can bound the rank from above, and its numbers grow with the chain.
    """
    most = min(most, len(values.chain.hidden))
    if len(values.lumps) != 1:
        return 0
    with balls.precision(_BITS):
        visible, lump = len(values.chain.visible), values.lumps[0].states
        _, reached, exit_, block = ball_blocks(ball_matrix(values.chain), visible, lump)
        terms = []
        for _ in range(2 * most - 1):
            terms.append(linear.from_flint(exit_ * reached))
            reached = block * reached
        work = np.block([terms[k : k + most] for k in range(most)])
        for rank in range(most):  # Gaussian elimination, on pivots that cannot be 0
            sizes = linear.elementwise(lambda x: x.abs_lower(), work)
            i, j = np.unravel_index(sizes.argmax(), work.shape)
            if not sizes[i, j] > 0:
                return rank
            work = work - np.outer(work[:, j], work[i] / work[i, j])
    return most
