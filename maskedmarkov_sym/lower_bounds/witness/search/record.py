"""The record's averages for a given predictor, and their derivatives, in doubles."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ....arithmetic.kinds import Floats, Integers, Mask


class Maps(NamedTuple):
    """A predictor, or the derivatives of something by its numbers.

    The step y → y' maps z to a + (b − a) z, with a = at_zero[y, y'] and b = at_one[y, y']. For
    rates, z relaxes towards rest[y] at rate[y] while the class stays y.
    """

    at_zero: Floats
    at_one: Floats
    rate: Floats
    rest: Floats


class Observed(Protocol):
    """The averages ν and μ for one predictor, from a model or from a recording."""

    frequencies: Floats
    means: Floats
    noise: Floats | None  # as an `Objective` has it

    def gradient(self, V: Floats, W: Floats) -> Maps: ...


@dataclass(frozen=True)
class Record:
    """A record, read forwards or backwards in time.

    Read forwards, `steps[k, l]` is the chance or rate of k → l, `before` is the steady state and
    `after` is 1. Read backwards, `steps` is transposed and the other two change places.
    """

    steps: Floats
    before: Floats
    after: Floats
    class_of: Integers
    meets: Mask  # the pairs of classes with a step in either direction, and for rates y = y'
    continuous: bool
    backwards: bool = False

    def reversed(self) -> "Record":
        return Record(
            steps=self.steps.T,
            before=self.after,
            after=self.before,
            class_of=self.class_of,
            meets=self.meets,
            continuous=self.continuous,
            backwards=not self.backwards,
        )

    def averages(self, maps: Maps) -> Observed:
        return Averages(self, maps)

    @cached_property
    def members(self) -> Floats:
        """[k, y]: 1 if the state k is in the class y."""
        return np.eye(len(self.meets))[self.class_of]

    @cached_property
    def is_lump(self) -> Mask:
        return np.asarray(self.members.sum(axis=0) > 1)

    @cached_property
    def occupation(self) -> Floats:
        return np.asarray((self.before * self.after) @ self.members)

    @cached_property
    def counted(self) -> Floats:
        """What each pair of states adds to the averages. For rates, a class counts its time."""
        counted = self.before[:, None] * self.steps
        if self.continuous:
            counted[self.class_of[:, None] == self.class_of] = 0
            counted += np.diag(self.before)
        return counted

    @cached_property
    def frequencies(self) -> Floats:
        """ν."""
        return self.by_class(self.counted * self.after)

    @cached_property
    def changes(self) -> float:
        """How often the class changes."""
        return float(self.frequencies[~np.eye(len(self.meets), dtype=bool)].sum())

    @cached_property
    def leaving(self) -> Floats:
        """The mean rate, or chance, of leaving each class."""
        changes = self.frequencies * ~np.eye(len(self.meets), dtype=bool)
        return np.asarray(changes.sum(axis=1) / self.occupation)

    def by_class(self, by_state: Floats) -> Floats:
        return self.members.T @ by_state @ self.members

    def by_state(self, by_class: Floats) -> Floats:
        return by_class[self.class_of[:, None], self.class_of]


class Averages:
    """`predicted` is each state's z, times `after`. `means` is μ."""

    def __init__(self, record: Record, maps: Maps) -> None:
        self.record, self.maps, self.frequencies = record, maps, record.frequencies
        self.noise: Floats | None = None
        decay = maps.rate[record.class_of] if record.continuous else np.ones(len(record.steps))
        slopes = record.by_state(maps.at_one - maps.at_zero)
        self._system = lu_factor(np.diag(decay) - record.steps * slopes, check_finite=False)
        source = (record.steps * record.by_state(maps.at_zero)) @ record.after
        source += (maps.rate * maps.rest)[record.class_of] * record.after
        self.predicted = lu_solve(self._system, source, check_finite=False)
        self.means = record.by_class(record.counted * self.predicted)

    def gradient(self, V: Floats, W: Floats) -> Maps:
        """The derivatives of Σ (V ν + W μ), by one more solve with the transposed system."""
        record, maps = self.record, self.maps
        direct = (record.counted * record.by_state(W)).sum(axis=0)
        adjoint = lu_solve(self._system, direct, trans=1, check_finite=False)
        steps = adjoint[:, None] * record.steps
        towards_rest = maps.rest[record.class_of] * record.after - self.predicted
        return Maps(
            at_zero=record.by_class(steps * (record.after - self.predicted)),
            at_one=record.by_class(steps * self.predicted),
            rate=(adjoint * towards_rest) @ record.members,
            rest=(adjoint * record.after) @ record.members * maps.rate,
        )
