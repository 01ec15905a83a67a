"""The model-free bounds from observables alone, below which no fit can lie.

This is a second route to Eq. (24). The first, `evaluation.series`, needs a chain whose entries
are not negative, and a realisation is no such chain. This one stops after a fixed number of
terms and so gives only a lower bound. A property test ties the two together.
"""

import numpy as np
from flint import arb, arb_mat

from ...arithmetic import balls, linear
from ...arithmetic.kinds import BallArray
from ...evaluation.ball_chain import ball_sum
from ...model import graph
from ...model.inquiries import one_hidden_class
from ...theory.excursions import escape, split
from ...theory.fluxes import lumped
from .realisation import Realisation

_TERMS = 600
_TERMS_PER_DOUBLING = 24  # For rates, the time step doubles this often.


def model_free_floor(source: Realisation) -> arb:
    """A proved lower bound: Eq. (5), or Eq. (24) cut short if that is larger."""
    classes = one_hidden_class(len(source.matrix), source.visible)
    coarse = lumped(source.matrix * source.stationary, classes)
    if graph.one_way(linear.elementwise(source.field.sign, coarse) > 0):
        return arb.pos_inf()
    # Signed entries widen the balls at every step, hence the high precision.
    with balls.precision(4096):
        coarse_grained = _sum_where_positive(linear.elementwise(source.field.ball, coarse))
        return max(_irreversibility(source).lower(), coarse_grained.lower(), arb(0))


def _irreversibility(source: Realisation) -> arb:
    """Eq. (24) with excursions of similar length lumped, which can only lower the sum."""
    p = linear.elementwise(source.field.ball, source.stationary[: source.visible])
    direct, *blocks = split(linear.elementwise(source.field.ball, source.matrix), source.visible)
    total = _sum_where_positive(direct * p)
    if not source.hidden:
        return total
    still_hidden, exit_, block = (linear.to_flint(x, arb_mat) for x in blocks)
    eventual_exit = exit_ * escape(block, block**0, source.continuous).inv()
    step = block
    if source.continuous:
        step = (block * (1 / (64 * abs(block.trace()))).mid()).exp()
    for k in range(1, _TERMS + 1):
        later = step * still_hidden
        total += _sum_where_positive(linear.from_flint(eventual_exit * (still_hidden - later)) * p)
        still_hidden = later
        if source.continuous and k % _TERMS_PER_DOUBLING == 0:
            step = step * step
    return total + _sum_where_positive(linear.from_flint(eventual_exit * still_hidden) * p)


def _sum_where_positive(fluxes: BallArray) -> arb:
    """The sum of f over the pairs that are surely positive; the others could only add to it."""
    positive = np.asarray(fluxes > 0, dtype=bool)
    return ball_sum((fluxes[i, j], fluxes[j, i]) for i, j in graph.pairs(positive & positive.T))
