"""Try a user's claim on random chains, and shrink any counterexample to a small one."""

import random
from collections import defaultdict
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import hypothesis
import sympy as sp
from hypothesis import strategies as st

from ...errors import InputError
from ...model.chain import MaskedChain
from .. import quantities as q
from ..counterexample import Counterexample, counterexample
from ..evaluators.ball_evaluator import BallEvaluator, Parameters
from ..evaluators.evaluator import PASSED, Outcome, worst
from .domain import Domain
from .exact_proof import exact_evaluator
from .parser import UserClaim

DIGITS = 30
_LENGTHS = 300


class _Sample(NamedTuple):
    source: MaskedChain | Parameters  # a chain of the shape, or values for the model
    times: Parameters  # n or t, if the claim has one

    @property
    def key(self) -> str:
        source = self.source.matrix if isinstance(self.source, MaskedChain) else self.source
        return str((source, self.times))


def _transitions(chain: MaskedChain) -> set[tuple[object, ...]]:
    """The entries and the channels that are not 0."""
    return {*chain.matrix.todok(), *(x[:3] for x in chain.network.channels if x.value != 0)}


class SampleSearch:
    """Remembers what became of each distinct sample, over any number of runs."""

    def __init__(self, claim: UserClaim, domain: Domain, seed: int) -> None:
        self._claim, self._chain, self._seed = claim, domain.chain, seed
        times = {}
        if claim.has(q.n):
            later = st.integers(0, 2 * len(domain.chain.states)) | st.integers(0, _LENGTHS)
            times[q.n] = later.map(lambda steps: claim.first + steps)
        if claim.has(q.t):
            times[q.t] = st.builds(sp.Rational, st.integers(1, 30), st.sampled_from([1, 10, 1000]))
        self._samples = st.tuples(domain.samples, st.fixed_dictionaries(times))
        # Writing a counterexample down is slow, so it waits until the smallest one is known.
        self._counterexamples: dict[str, partial[Counterexample]] = {}
        self.outcomes: dict[str, Outcome] = {}
        self.passed_at: dict[str, list[sp.Rational]] = defaultdict(list)  # values by their names
        self.passed_with_all_edges = False  # whether it held where no transition vanishes

    def run(self, count: int) -> Counterexample | None:
        """Try up to `count` samples."""
        settings = hypothesis.settings(
            hypothesis.settings.get_profile("default"),
            max_examples=count,
            database=None,
            deadline=None,
            derandomize=False,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
            verbosity=hypothesis.Verbosity.quiet,
        )
        with suppress(hypothesis.errors.NoSuchExample, hypothesis.errors.Unsatisfiable):
            rng = random.Random(self._seed)
            found = hypothesis.find(self._samples, self._violates, settings=settings, random=rng)
            return self._counterexamples[_Sample(*found).key]()
        return None

    def _violates(self, drawn: tuple[MaskedChain | Parameters, Parameters]) -> bool:
        sample = _Sample(*drawn)
        key = sample.key
        if key not in self.outcomes:
            try:
                self.outcomes[key] = self._try(key, *sample)
            except InputError:  # these parameter values give no valid chain
                hypothesis.reject()
        return self.outcomes[key] is Outcome.VIOLATED

    def _try(self, key: str, source: MaskedChain | Parameters, times: Parameters) -> Outcome:
        parameters = {} if isinstance(source, MaskedChain) else source
        chain = source if isinstance(source, MaskedChain) else self._chain.subs(source)
        balls, values = BallEvaluator(chain, DIGITS, parameters), {**parameters, **times}
        at = {symbol: balls.value(sp.S(x), {}) for symbol, x in times.items()}
        outcomes = []
        for statement in self._claim.relations:
            outcome = balls.compare(statement, at)
            if outcome in (Outcome.AGREES, Outcome.OPEN):  # balls cannot show that two are equal
                fixed = statement.at(values)
                exactly = exact_evaluator(chain, fixed).compare(fixed, {})
                outcome = outcome if exactly is Outcome.OPEN else exactly
            if outcome is Outcome.VIOLATED:
                self._counterexamples[key] = partial(counterexample, balls, statement, at)
            outcomes.append(outcome)
        if worst(outcomes) in PASSED:
            self.passed_with_all_edges |= _transitions(chain) == _transitions(self._chain)
            for symbol, value in values.items():
                self.passed_at[symbol.name].append(value)
        return worst(outcomes)
