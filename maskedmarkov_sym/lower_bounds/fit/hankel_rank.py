"""The least number of hidden states that ball arithmetic can show the observables to need."""

import numpy as np

from ...arithmetic import balls, linear
from ...evaluation.ball_chain import BallChain, ball_blocks, ball_matrix

_BITS = 512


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
