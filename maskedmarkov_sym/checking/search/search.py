"""Try a claim on samples, push the closest towards a violation, and simplify any that is found."""

import math
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import product, starmap
from typing import NamedTuple

import sympy as sp

from ...arithmetic import balls
from ...clock import Clock
from ...errors import InputError
from ...parallel import Progress
from ...proofs.counterexample import Counterexample
from ...quantities import symbols as q
from ...quantities.evaluators.evaluator import PASSED, Operator, Outcome, Parameters, worst
from ...quantities.symbols import STEPS, TIME
from ..claim import UserClaim
from ..domain import Domain
from ..solving import Solution
from .pushing import Distance, Push
from .ranges import Ranges
from .samples import Sample, Sampler, as_fraction, decades
from .simplifying import simplified
from .trial import Reading, Trial

_MOST_STEPS = 200  # values of n, if each is tried
_QUICK_LENGTH = 120  # numbers, symbols and operations in all entries
FEWEST_SAMPLES = 10  # that must bear a claim out, for it to count as tested
_MOST_EXTRA_SAMPLES = 600  # to find so many
_DRAWS_PER_SAMPLE = 20  # a draw may give no valid chain, or one that has been tried


class _Effort(NamedTuple):
    stiffness: int  # the most decades that the entries may span, taken together with 1
    pushes: float  # for each sample that is drawn
    simplifications: int


class _Violated(Exception):
    """Ends the search at the first counterexample between finite values."""


class Search:
    """Remembers what became of each distinct sample, over any number of runs."""

    def __init__(
        self,
        claim: UserClaim,
        domain: Domain,
        seed: int,
        samples: int,
        clock: Clock,
        progress: Progress | None,
    ) -> None:
        self._clock, self._progress, self.is_cut_short = clock, progress, False
        self._claim, self._domain, self._samples = claim, domain, samples
        self._sampler = Sampler(claim, domain, seed)
        self._effort = _effort(claim, domain, self._sampler)
        self._readings: dict[tuple[sp.Expr, ...], Reading | None] = {}
        self._drawn: list[Sample] = []
        self._violation: Sample | None = None
        self.outcomes: Counter[Outcome | None] = Counter()  # None counts the missed conditions
        self.ranges = Ranges(domain)  # of the samples that bore the claim out
        self.passed_with_all_edges = False  # whether it held where no transition vanishes
        self.pushed = 0

    def probe(self, count: int) -> Counterexample | None:
        """Try only the first few samples."""
        with suppress(_Violated):
            self._draw(min(count, self._samples))
            return None
        return self.counterexample()

    def run(self) -> Counterexample | None:
        with suppress(_Violated):
            self._draw(self._samples)
            self._push()
            while 0 < self.passed < FEWEST_SAMPLES and len(self._drawn) < _MOST_EXTRA_SAMPLES:
                before = len(self._drawn)
                self._draw(before + FEWEST_SAMPLES)
                if len(self._drawn) == before:
                    break
        return self.counterexample()

    @property
    def passed(self) -> int:
        """How many distinct samples bore the claim out."""
        return sum(self.outcomes[x] for x in PASSED)

    def exhaust(self, cases: list[Parameters]) -> Outcome | None:
        """The worst outcome of all points that meet the conditions, if those are few.

        One of the `cases` holds wherever the conditions do. None if there are more points.
        """
        claim, sampler = self._claim, self._sampler
        last = claim.last if claim.has(STEPS) else claim.first
        is_fixed = all(len(x) == len(self._domain.chain.parameters) for x in cases)
        is_fixed = is_fixed and not sampler.free
        if not is_fixed or claim.has(TIME) or last is None or last - claim.first >= _MOST_STEPS:
            return None
        outcomes, point = [], dict.fromkeys(sampler.symbols, Fraction(1))
        for case, steps in product(cases, range(claim.first, last + 1)):
            length = dict.fromkeys(sampler.times, Fraction(steps))
            sample = Sample(point | length, tuple(starmap(Solution, case.items())))
            try:
                reading = self._judge(sample)
            except _Violated:
                return Outcome.VIOLATED
            if not (reading and reading.is_excluded):
                outcomes.append((reading and reading.outcome) or Outcome.OPEN)
        return worst(outcomes) if outcomes else None

    def _draw(self, count: int) -> None:
        varies = self._sampler.symbols or self._sampler.times
        misses = 0
        for _ in range(_DRAWS_PER_SAMPLE * max(count, 10) if varies else 1):
            if len(self._drawn) >= count or self._is_late():
                break
            if self._progress:
                self._progress(len(self._drawn), max(count, self._samples))
            known = self.outcomes.total()
            small = len(self._drawn) < self._samples / 3 and misses < _DRAWS_PER_SAMPLE
            sample = self._sampler.draw(small, self._drawn)
            self._judge(sample)
            if self.outcomes.total() > known:
                self._drawn.append(sample)
            misses = 0 if small and self.outcomes.total() > known else misses + 1

    def _is_late(self) -> bool:
        self.is_cut_short = self._clock.expired()
        return self.is_cut_short

    def _push(self) -> None:
        tries = int(self._samples * self._effort.pushes / len(self._claim.links))
        known = self.outcomes.total()
        for link in range(len(self._claim.links)):
            relative, absolute = (partial(self._distance, link, kind) for kind in range(2))
            # The closest of all are often extreme already, so one start is among the small ones.
            small = self._drawn[: len(self._drawn) // 3]
            starts = _closest(small, relative)[:1] + _closest(self._drawn, relative)[:2]
            pushes = [Push(x, self._sampler, relative) for x in starts]
            for push in pushes:
                push.run(tries // 8)
            for x in _closest(small or self._drawn, absolute)[:1]:
                Push(x, self._sampler, absolute).run(tries // 4)
            if pushes:
                min(pushes, key=lambda x: x.closest or ()).run(3 * tries // 8)
        self.pushed = self.outcomes.total() - known

    def _distance(self, link: int, kind: int, sample: Sample) -> Distance | None:
        reading = None if self._is_late() else self._judge(sample)
        if reading and reading.shortfall is not None:
            return 1, reading.shortfall
        if reading and reading.comparisons and (margin := reading.comparisons[link].margin):
            return 0, margin[kind]
        return None

    def _judge(self, sample: Sample) -> Reading | None:
        reading = self._reading(sample)
        if reading and reading.outcome is Outcome.VIOLATED:
            if reading.is_plain_violation or self._violation is None:
                self._violation = sample
            if reading.is_plain_violation:
                raise _Violated
        return reading

    def _reading(self, sample: Sample) -> Reading | None:
        """None if the sample gives no valid chain."""
        try:
            values = self._sampler.values(sample)
            others = *self._sampler.free, *self._sampler.times
            key = tuple(values[x] for x in (*self._domain.chain.parameters, *others))
            if key in self._readings:
                return self._readings[key]
            self._readings[key] = None
            trial = self._trial(values)
        except InputError:
            return None
        reading = self._readings[key] = trial.reading()
        self.outcomes[reading.outcome] += 1
        if reading.outcome in PASSED:
            self.passed_with_all_edges = self.passed_with_all_edges or trial.has_all_edges
            self.ranges.add(values, trial.chain)
        return reading

    def _trial(self, values: Parameters) -> Trial:
        stiffness = _stiffness(self._domain, values)
        sizes = (abs(decades(as_fraction(x))) for x in values.values() if x)
        if max([stiffness, *sizes]) > self._effort.stiffness:
            raise InputError("the values are too far apart")
        return Trial(self._claim, self._domain, values, stiffness)

    def counterexample(self) -> Counterexample | None:
        if self._violation is None or (first := self._reading(self._violation)) is None:
            return None

        def refutes(sample: Sample) -> bool:
            reading = None if self._is_late() else self._reading(sample)
            if reading is None or reading.outcome is not Outcome.VIOLATED:
                return False
            return reading.is_plain_violation or not first.is_plain_violation

        sample = simplified(self._violation, self._sampler, refutes, self._effort.simplifications)
        return self._trial(self._sampler.values(sample)).counterexample(
            self._reading(sample) or first
        )


def _closest(samples: list[Sample], distance: partial[Distance | None]) -> list[Sample]:
    known = [(found, k) for k, x in enumerate(samples) if (found := distance(x)) is not None]
    return [samples[k] for _, k in sorted(known)]


def _stiffness(domain: Domain, values: Parameters) -> int:
    """How many decades the entries span, taken together with 1. It needs no chain to be built."""
    sizes = [0]
    with balls.precision(256):
        point = {symbol: balls.ball(value) for symbol, value in values.items()}
        for entry in set(domain.chain.network.entries):
            value = balls.ball(entry, point)
            if value.is_finite() and not value.contains(0):
                sizes.append(balls.magnitude(value))
    return (max(sizes) - min(sizes)) * 3 // 10


def _effort(claim: UserClaim, domain: Domain, sampler: Sampler) -> _Effort:
    """Claims whose samples are quick are followed further."""
    if claim.has(q.fit):
        effort = _Effort(stiffness=8, pushes=0.25, simplifications=30)
    elif claim.is_slow and domain.chain.continuous:  # each decade adds to the integral's work
        effort = _Effort(stiffness=18, pushes=0.5, simplifications=100)
    elif claim.is_slow:
        effort = _Effort(stiffness=40, pushes=1, simplifications=200)
    else:
        effort = _Effort(60 if claim.has(TIME, Operator) else 600, pushes=3, simplifications=500)
    chain = domain.chain
    usual = {x: chain.defaults.get(x.name, sp.S.One) for x in chain.parameters}
    named = (abs(decades(x)) for x in (*sampler.landmarks, *map(as_fraction, usual.values())) if x)
    extra = _stiffness(domain, usual) if len(chain.defaults) == len(usual) else 0
    extra += min(math.ceil(max(named, default=0)), 300)
    # A large chain, or one with long formulas, is slow to build.
    length = sum(1 for x in chain.network.entries for _ in sp.preorder_traversal(x))
    pushes = effort.pushes * min(1, _QUICK_LENGTH / length)
    return effort._replace(stiffness=effort.stiffness + extra, pushes=pushes)
