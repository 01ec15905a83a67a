"""A quick proof, in ball arithmetic, that a large chain needs too many hidden states to fit."""

import numpy as np

from ..arithmetic import balls, linear
from ..evaluation.ball_chain import BallChain, ball_blocks, ball_matrix

_BITS = 256


def needs_more_than(values: BallChain, most: int) -> bool:
    """Whether the block Hankel matrix of the jumps is seen to have a rank above `most`.

    False proves nothing. Exact arithmetic decides that case, but its numbers grow with the chain.
    """
    if len(values.lumps) != 1 or len(values.chain.hidden) <= most:
        return False
    with balls.precision(_BITS):
        visible, lump = len(values.chain.visible), values.lumps[0].states
        _, reached, exit_, block = ball_blocks(ball_matrix(values.chain), visible, lump)
        terms = []
        for _ in range(2 * most + 1):
            terms.append(linear.from_flint(exit_ * reached))
            reached = block * reached
        work = np.block([terms[k : k + most + 1] for k in range(most + 1)])
        for _ in range(most + 1):  # Gaussian elimination, on pivots that cannot be 0
            sizes = linear.elementwise(lambda x: x.abs_lower(), work)
            i, j = np.unravel_index(sizes.argmax(), work.shape)
            if not sizes[i, j] > 0:
                return False
            work = work - np.outer(work[:, j], work[i] / work[i, j])
    return True
