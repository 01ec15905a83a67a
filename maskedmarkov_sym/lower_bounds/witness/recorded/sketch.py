"""A small Markov chain that roughly imitates a recording. It only tells the search where to start.

A state of the sketch is a class, the class before it, and the stage that the dwell has reached.
"""

import numpy as np

from ....arithmetic.kinds import Floats, Mask
from .sample import SampledRecord
from .stretches import Stretches

_STAGES = (0.03, 0.1, 0.25, 0.5, 0.8)  # each ends when this share of a class's dwells has ended
_MOST_ORIGINS = 4  # of the classes before, the commonest are told apart
_FEWEST_DWELLS = 50  # for an origin of its own


def sketched(
    data: Stretches, meets: Mask, has_memory: Mask, price: float, backwards: bool
) -> SampledRecord:
    """A class without memory becomes a single state, and so gets no predictor."""
    durations = data.waits + data.jump_time
    first_states, last_states = np.zeros((2, len(durations)), dtype=int)
    class_of: list[int] = []
    times: list[float] = []
    moving_on: list[int] = []  # how many dwells go on from each state to the next stage
    for y in range(len(meets)):
        for rows in _by_origin(data, y, len(meets)) if has_memory[y] else [data.classes == y]:
            own = durations[rows]
            starts = _stage_starts(own, data.continuous) if has_memory[y] else np.zeros(1)
            first_states[rows] = len(class_of)
            last_states[rows] = len(class_of) + np.searchsorted(starts, own).clip(1) - 1
            for start, end in zip(starts, [*starts[1:], np.inf]):
                class_of.append(y)
                times.append(float((own.clip(start, end) - start).sum()))
                moving_on.append(int(np.count_nonzero(own > end)))
    counts, jumps = np.diag(moving_on[:-1], 1).astype(float), ~data.is_last
    np.add.at(counts, (last_states[jumps], np.roll(first_states, -1)[jumps]), 1)
    # A trace of every possible step keeps the sketch connected.
    owner = np.array(class_of)
    counts += meets[owner[:, None], owner] * (owner[:, None] != owner) / len(owner)
    occupation = np.array(times) + durations.mean()
    steps = counts / occupation[:, None]
    steps += np.diag(data.jump_time - steps.sum(axis=1))
    return SampledRecord(
        steps=steps,
        before=occupation / occupation.sum(),
        after=np.ones(len(owner)),
        class_of=owner,
        meets=meets,
        continuous=data.continuous,
        backwards=backwards,
        data=data,
        price=price,
    )


def _by_origin(data: Stretches, y: int, size: int) -> list[Mask]:
    """The dwells in the class y, sorted by the class before them. Rare origins share a group."""
    inside, origins = data.classes == y, np.roll(data.classes, 1)
    counts = np.bincount(origins[inside], minlength=size)
    commonest = np.argsort(-counts, kind="stable")[1:_MOST_ORIGINS]
    groups = [inside & (origins == x) for x in commonest if counts[x] >= _FEWEST_DWELLS]
    return [inside & ~np.any([*groups, ~inside], axis=0), *groups]


def _stage_starts(durations: Floats, continuous: bool) -> Floats:
    """At least two stages, so that the class counts as a lump."""
    if not len(durations):
        return np.array([0.0, 1.0])
    ends = np.quantile(durations, _STAGES, method="lower")
    return np.unique([0, *ends] if continuous else [0, 1, *ends])
