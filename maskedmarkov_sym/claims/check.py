"""Prove or refute a user's own identity or inequality."""

import random
import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import hypothesis
import sympy as sp
from hypothesis import strategies as st

from ..errors import InputError, counted, listing, require_whole, shorten
from ..model import examples
from ..model.chain import MaskedChain
from ..printing.tables import matrix_table
from . import quantities as q
from . import strategies
from .balls import Balls
from .claim import Counterexample, counterexample
from .deciding import exact_world, holds_exactly, positive_symbols
from .language import Relation
from .reading import Reading, read
from .world import Outcome, worst

_SAMPLES = 200
_DIGITS = 30
_PROBES = 12
_LENGTHS = 300
_LARGEST_SHAPE = 30
Sample = tuple[MaskedChain | dict[sp.Symbol, sp.Rational], dict[sp.Symbol, Any]]


@dataclass(frozen=True, repr=False)
class Check:
    """`status` is "checked" (an exact proof for `scope`), "tested" or "refuted".

    It is never "proved", which would mean every size.
    """

    claim: str
    status: str
    scope: str
    counterexample: Counterexample | None = None

    def as_json(self) -> dict[str, Any]:
        """What `check --json` prints."""
        found = {"counterexample": self.counterexample.as_json()} if self.counterexample else {}
        return {"claim": self.claim, "status": self.status, "scope": self.scope, **found}

    def __repr__(self) -> str:
        lines = [f"{self.status}: {self.scope}"]
        if found := self.counterexample:
            lines += ["", matrix_table("", found.chain.states, found.as_json()["matrix"]), ""]
            lines += [f"{name} = {value}" for name, value in found.values.items()]
            lines += [f"left side:  {found.left}", f"right side: {found.right}"]
        return "\n".join(lines)


def _shape(shape: str, continuous: bool) -> tuple[MaskedChain, st.SearchStrategy[Any], str]:
    """The chain of symbols, samples of it, and its name."""
    name = re.sub(r"\s", "", str(shape).lower()).removeprefix("generic-")
    continuous = continuous or name.endswith("-continuous")
    time = "continuous-time " * continuous
    match = re.fullmatch(r"(\d{1,4})\+(\d{1,4})|ring-?(\d{0,4})", name.removesuffix("-continuous"))
    if not match:
        raise InputError(f"unknown shape '{shorten(shape)}'; write it as 2+3 or ring-5")
    v, m = (int(match[1]), int(match[2])) if match[1] else (2, int(match[3] or 5) - 2)
    require_whole("the number of states", v + m, 2, _LARGEST_SHAPE)
    if match[1]:
        chain, samples = examples.generic(v, m, continuous), strategies.chains
        return chain, samples(v, m, continuous=continuous), f"{time}{v}+{m} chain"
    chain, samples = examples.ring(v + m, continuous), strategies.unicyclic
    return chain, samples(v, m, continuous=continuous), f"{time}ring 1-...-{v + m}"


@st.composite
def _parameter_values(draw: Any, chain: MaskedChain) -> dict[sp.Symbol, sp.Rational]:
    """Small fractions at one scale, which is what keeps a chain of many symbols valid."""
    size = len(chain.states)
    scale = sp.Rational(draw(st.sampled_from([1, 2, size, 10 * size, 1000 * size]))) ** -1
    scale *= draw(st.sampled_from([1, 1, 1, 1, 10, 100, 10**5]))
    positive, values = positive_symbols(chain), {}
    for symbol in chain.parameters:
        tenths = draw(st.integers(0, 10) if symbol in positive else st.integers(-30, 30))
        near = chain.defaults.get(symbol.name, 0)
        values[symbol] = scale * tenths / 10
        if near and draw(st.booleans()):  # in the default's own units
            values[symbol] = near * (1 + values[symbol])
    return values


class _Search:
    """Counts what became of each distinct sample."""

    def __init__(self, reading: Reading, chain: MaskedChain, chains: Any, seed: int) -> None:
        self.reading, self.chain, self.seed = reading, chain, seed
        times: dict[Any, Any] = {}
        if reading.has(q.n):
            later = st.integers(0, 2 * len(chain.states)) | st.integers(0, _LENGTHS)
            times[q.n] = later.map(lambda steps: reading.first + steps)
        if reading.has(q.t):
            times[q.t] = st.builds(sp.Rational, st.integers(1, 30), st.sampled_from([1, 10, 1000]))
        self.samples = st.tuples(chains, st.fixed_dictionaries(times))
        self.inside = False  # whether the claim held where no transition vanishes
        self.tried: dict[str, list[Any]] = defaultdict(list)
        self.outcomes: dict[str, Outcome] = {}
        self.broken: dict[str, tuple[Balls, Relation, Any]] = {}

    def _judge(self, key: str, sample: Sample) -> Outcome:
        source, times = sample
        parameters = {} if isinstance(source, MaskedChain) else source
        chain = source if isinstance(source, MaskedChain) else self.chain.subs(source)
        world, found = Balls(chain, _DIGITS, parameters), []
        values = {symbol: world.value(sp.S(x), {}) for symbol, x in times.items()}
        for statement in self.reading.relations:
            found.append(world.compare(statement, values))
            if found[-1] in (Outcome.AGREES, Outcome.OPEN):  # balls cannot show that two are equal
                fixed = statement.at(parameters | times)
                if (exact := exact_world(chain, fixed).compare(fixed, {})) is not Outcome.OPEN:
                    found[-1] = exact
            if found[-1] is Outcome.VIOLATED:
                self.broken[key] = world, statement, values
        if worst(found) in (Outcome.HOLDS, Outcome.AGREES):
            self.inside |= bool((chain.edges == self.chain.edges).all())
            for symbol, value in (parameters | times).items():
                self.tried[symbol.name].append(value)
        return worst(found)

    def _violates(self, sample: Sample) -> bool:
        key = self._key(sample)
        if key not in self.outcomes:
            try:
                self.outcomes[key] = self._judge(key, sample)
            except InputError:  # these parameter values give no valid chain
                hypothesis.reject()
        return self.outcomes[key] is Outcome.VIOLATED

    @staticmethod
    def _key(sample: Sample) -> str:
        return str((getattr(sample[0], "matrix", sample[0]), sample[1]))

    def run(self, count: int) -> Counterexample | None:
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
            found = hypothesis.find(
                self.samples, self._violates, settings=settings, random=random.Random(self.seed)
            )
            return counterexample(*self.broken[self._key(found)])
        return None

    def tally(self) -> tuple[int, int]:
        """How many samples bore the claim out, and on how many it could not be decided."""
        counts = Counter(self.outcomes.values())
        passed = counts[Outcome.HOLDS] + counts[Outcome.AGREES]
        return passed, counts.total() - passed


def check(
    claim: str,
    model: MaskedChain | None = None,
    *,
    shape: str | None = None,
    continuous: bool = False,
    samples: int | None = None,
    seed: int = 0,
) -> Check:
    """Try an exact proof of `claim`, and else search for a small counterexample.

    It ranges over a `model`'s free parameters, or over a `shape` such as "2+2" (the default) or
    "ring-5". An example is "entropy_production >= max(irreversibility, coarse_grained)".
    """
    require_whole("seed", seed, 0)
    if model is not None and (shape is not None or not isinstance(model, MaskedChain)):
        raise InputError("give either a model, as a MaskedChain, or a shape such as 2+2")
    if model is None:
        chain, chains, noun = _shape(shape or "2+2", continuous)
        everywhere = f"for every {noun} in which each transition is possible"
    else:
        chain, chains, noun = model, _parameter_values(model), "model"
        everywhere = "for this chain"
        if model.parameters:
            everywhere = (
                f"for all valid {listing(model.parameters)} at which no transition vanishes"
            )
    reading = read(claim, chain, {s.name: s for s in model.parameters} if model else {})
    if reading.has(q.fit) and len(chain.hidden) > 2:
        raise InputError("the fit is certified for up to two hidden states only; use fewer")
    if samples is None:
        samples = _SAMPLES // (5 if reading.has(q.fit) else 1)
    require_whole("samples", samples, 1)
    search = _Search(reading, chain, chains, seed)
    # A few samples first: they spare a false claim the proof, and show that it is ever defined.
    found = search.run(min(_PROBES, samples))
    exact = not found and all(
        holds_exactly(statement, chain, reading.first, model is None)
        for statement in reading.relations
    )
    strict = any("=" not in statement.kind for statement in reading.relations)
    if not found and (not exact or strict or not search.inside):
        found = search.run(samples)  # a strict inequality can fail where a transition vanishes
    if found:
        return Check(
            claim, "refuted", "by an exact counterexample, with rounding errors bounded", found
        )
    passed, undecided = search.tally()
    exact = exact and search.inside
    if not passed:
        raise InputError(
            f"the claim is undefined or undecidable on all {counted(undecided, 'valid sample')}; "
            "look for a division by zero, cross-multiply ratios, or give parameters defaults"
        )
    times = f", for all n >= {reading.first}" * reading.has(q.n) + ", for all t" * reading.has(q.t)
    single = model is not None and not model.parameters and not times
    if exact or (single and Outcome.HOLDS in search.outcomes.values()):
        return Check(claim, "checked", f"exactly, {everywhere}{times}, wherever it is defined")
    skipped = f"; undefined or undecided on {undecided} more" * bool(undecided)
    precision = f"to {_DIGITS} digits" + " and the fit to 8" * reading.has(q.fit)
    spans = (
        f"{name} from {float(min(x)):.3g} to {float(max(x)):.3g}"
        for name, x in search.tried.items()
    )
    ranges = f" with {listing(spans, 8)}" * bool(search.tried)
    among = f"{counted(passed, 'sample')} of the {noun}{ranges}"
    scope = f"no counterexample among {among}, {precision}{skipped}"
    return Check(claim, "tested", scope)
