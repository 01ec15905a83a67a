"""The jump probabilities from Eq. (29) itself, for stacks of doubles and in ball arithmetic.

Their closed form, Eq. (48), is 0/0 where two eigenvalues of H meet, and loses digits nearby.
The product C Hⁿ⁻² B never subtracts.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
import sympy as sp
from flint import arb, arb_mat

from ..arithmetic import balls, linear
from ..arithmetic.kinds import Array, BallArray, Floats
from ..model.chain import MaskedChain
from ..model.inquiries import class_indices, recurrent_states
from ..theory.steady_state import steady_state
from .ball_chain import ball_matrix
from .doubles import stacked_steady_state

Triple = tuple[int, int, int]  # the classes i, j and k of p_ijk
Advance = Callable[[Array], Array]  # from H to Hⁿ⁻², or to exp(Ht)

_MOST_STEPS = 10_000  # in doubles, where each step adds a rounding error


def class_triples(chain: MaskedChain) -> list[Triple]:
    """Those that transitions join, as in `class_jumps`."""
    classes, visited, found = class_indices(chain), recurrent_states(chain), []
    starts = [x if len(x) == 1 else [s for s in x if s in visited] for x in classes]
    for j, inside in enumerate(classes):
        targets = [i for i, x in enumerate(classes) if chain.edges[x][:, inside].any()]
        sources = [k for k, x in enumerate(starts) if chain.edges[inside][:, x].any()]
        found += [(i, j, k) for i, k in product(targets, sources) if j not in (i, k)]
    return found


def stacked_jumps(
    chain: MaskedChain, matrices: Floats, times: Floats, triples: list[Triple] | None
) -> Floats:
    """A row for each matrix: p_ijk for the triples, or with None all p_ij. NaN for long jumps."""

    def advance(blocks: Floats) -> Floats:
        if chain.continuous:
            return _exponentials(blocks, times)
        return _powers(blocks, np.maximum(times - 2, 0))

    if triples is not None:
        p = stacked_steady_state(chain, matrices)
        return np.stack(_between_classes(chain, matrices, p, advance, triples), axis=-1)
    v, found = len(chain.visible), _between_visible(chain, matrices, advance)
    if not chain.continuous:
        found[times == 1] = matrices[times == 1, :v, :v]
    return found.reshape(len(matrices), v * v)


def ball_jumps(chain: MaskedChain, time: sp.Expr, triples: list[Triple] | None) -> list[arb]:
    """The same for one chain of numbers, at the working precision. Its zeros are exact."""

    def advance(block: BallArray) -> BallArray:
        h = linear.to_flint(block, arb_mat)
        return linear.from_flint(
            (h * balls.ball(time)).exp() if chain.continuous else h ** int(time - 2)
        )

    matrix, v = ball_matrix(chain), len(chain.visible)
    if triples is not None:
        visited, p = recurrent_states(chain), np.full(len(matrix), arb(0))
        p[visited] = steady_state(matrix[np.ix_(visited, visited)], linear.solve_balls)
        return [arb(x) for x in _between_classes(chain, matrix, p, advance, triples)]
    if time == 1 and not chain.continuous:
        return list(matrix[:v, :v].flat)
    return list(_between_visible(chain, matrix, advance).flat)


def _between_visible(chain: MaskedChain, matrix: Array, advance: Advance) -> Array:
    v = len(chain.visible)
    return np.asarray(matrix[..., :v, v:] @ advance(matrix[..., v:, v:]) @ matrix[..., v:, :v])


def _between_classes(
    chain: MaskedChain, matrix: Array, p: Array, advance: Advance, triples: list[Triple]
) -> list[Array]:
    classes, visited = class_indices(chain), set(recurrent_states(chain))

    def block(i: int, j: int) -> Array:
        return matrix[..., classes[i], :][..., classes[j]]

    def shares(k: int) -> Array:
        part = p[..., classes[k], None]
        if len(classes[k]) == 1:
            return np.ones_like(part)
        return part / part.sum(axis=-2, keepdims=True) if visited & {*classes[k]} else part

    stays = {j: advance(block(j, j)) for j in {j for _, j, _ in triples}}
    return [
        (block(i, j) @ stays[j] @ block(j, k) @ shares(k)).sum(axis=(-2, -1)) for i, j, k in triples
    ]


def _powers(blocks: Floats, exponents: Floats) -> Floats:
    """Each matrix to its own power, by squaring."""
    fit = exponents <= _MOST_STEPS
    left = np.where(fit, exponents, 0).astype(int)
    result = np.where(fit[:, None, None], np.eye(blocks.shape[-1]), np.nan)
    while left.any():
        odd = left % 2 == 1
        result[odd] = result[odd] @ blocks[odd]
        blocks, left = blocks @ blocks, left // 2
    return result


def _exponentials(blocks: Floats, times: Floats) -> Floats:
    """exp(Ht) as exp(−ct)·exp((H + c)t), where H + c has no negative entry.

    SciPy's `expm` is accurate only next to the largest entry.
    """
    unit = np.eye(blocks.shape[-1])
    shift = -blocks.diagonal(axis1=1, axis2=2).min(axis=1)[:, None, None]
    steps = np.maximum(np.ceil(shift[:, 0, 0] * times), 1)
    short = (times / steps)[:, None, None]
    total = term = np.exp(-shift * short) * unit
    for k in range(1, len(unit) + 20):
        term = term @ (blocks + shift * unit) * short / k
        total = total + term
    return _powers(total, steps)
