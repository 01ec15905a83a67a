"""A claim, and the verdict that running its proof and its trials gives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from flint import fmpq

from ..errors import TooLarge
from ..model.chain import MaskedChain
from . import quantities as q
from .balls import Balls
from .exactly import Exactly
from .language import Relation, relation
from .rules import Rule, reduces_to_zero
from .world import Outcome, Unsupported, Values, World, flat


@dataclass(frozen=True)
class Step:
    """An equation whose two sides differ by 0, once the rules are applied."""

    text: str
    equation: Relation
    rules: tuple[Rule, ...] = ()

    def holds(self) -> bool:
        try:
            rewritten = reduce(lambda x, rule: rule(x), self.rules, self.equation.difference)
        except Unsupported:
            return False
        return self.equation.kind == "==" and reduces_to_zero(rewritten)


def step(text: str, left: Any, right: Any, *rules: Rule) -> Step:
    return Step(text, relation(left, right), rules)


@dataclass(frozen=True)
class Trial:
    """The statements on some chains, for all indices in `ranges`. `scope` says so in words."""

    scope: str
    worlds: Callable[[], Iterable[World]]
    ranges: Sequence[Any] = ()
    premises: Sequence[Relation] = ()  # what a counterexample must satisfy


@dataclass(frozen=True)
class Erratum:
    kind: str  # "misprint", "unstated assumption" or "false"
    explanation: str
    corrected: str  # the id of the claim that holds instead


@dataclass(frozen=True)
class Claim:
    """`proof` builds its steps from the statements, so a wrong statement breaks them."""

    id: str
    equations: str
    title: str
    statements: tuple[Relation, ...]
    trials: tuple[Trial, ...] = ()
    proof: Callable[..., Iterable[Step]] | None = None
    scope: str = ""
    principles: tuple[str, ...] = ()
    uses: tuple["Claim", ...] = ()
    erratum: Erratum | None = None
    remark: str = ""
    extension: bool = False
    near: str = ""  # for a claim with no equation, where in the paper it belongs

    @property
    def place(self) -> str:
        """Where in the paper it stands, as "17-20", "A.1 A.4" or "near 32"."""
        numbers = self.equations.split()
        if (
            len(numbers) > 2
            and numbers[0].isdigit()
            and int(numbers[-1]) - int(numbers[0]) == len(numbers) - 1
        ):
            return f"{numbers[0]}-{numbers[-1]}"
        return " ".join(numbers) or ("extension" if self.extension else f"near {self.near}")

    @property
    def expected(self) -> str:
        if self.erratum:
            return "refuted"
        return "proved" if self.proof else "checked" if self.trials else "definition"


@dataclass(frozen=True)
class Counterexample:
    """An exact chain, the values of any indices and parameters, and the two sides there."""

    chain: MaskedChain
    values: Mapping[str, str] = field(hash=False)
    left: str
    right: str

    def as_json(self) -> dict[str, Any]:
        return {
            "matrix": [
                [str(x).replace("**", "^") for x in row] for row in self.chain.matrix.tolist()
            ],
            "states": list(self.chain.states),
            "visible": list(self.chain.visible),
            "values": dict(self.values),
            "left": self.left,
            "right": self.right,
        }


def counterexample(world: World, statement: Relation, values: Values) -> Counterexample:
    """Each side as a fraction if it is one, and else to enough digits to tell the two apart."""
    parameters = getattr(world, "parameters", {})
    near = world if isinstance(world, Balls) else Balls(world.chain, 30)

    def shown(side: Any, digits: int) -> str:
        parts: list[Any] = []
        if not side.has(q.entropy_production, q.irreversibility, q.coarse_grained, q.t):
            with suppress(Unsupported, TooLarge, ZeroDivisionError):
                parts = flat(Exactly(world.chain).value(side.xreplace(parameters), values))
        if not parts or not all(isinstance(x, int | fmpq) and len(str(x)) < 200 for x in parts):
            try:
                parts = near.shown(side, values, digits)
            except ZeroDivisionError:
                return "undefined"
        return str(parts[0]) if len(parts) == 1 else f"({', '.join(map(str, parts))})"

    left, right = (shown(side, 12) for side in statement[:2])
    if left == right:
        left, right = (shown(side, near.digits) for side in statement[:2])
    named = {str(key): str(value) for key, value in {**parameters, **values}.items()}
    return Counterexample(world.chain, named, left, right)


@dataclass(frozen=True)
class Verdict:
    """What one run established. "failed" means that a proof or a check did not go through."""

    _claim: Claim = field(repr=False)
    status: str
    scope: str
    _steps: tuple[Step, ...] = field(default=(), repr=False)
    counterexample: Counterexample | None = None

    @property
    def id(self) -> str:
        return self._claim.id

    @property
    def equations(self) -> tuple[str, ...]:
        return tuple(self._claim.equations.split())

    @property
    def as_recorded(self) -> bool:
        return self.status == self._claim.expected

    def as_json(self) -> dict[str, Any]:
        claim, erratum = self._claim, self._claim.erratum
        return {
            "id": claim.id,
            "equations": list(self.equations),
            "status": self.status,
            "scope": self.scope,
            "title": claim.title,
            "as_recorded": self.as_recorded,
            "extension": claim.extension,
            "principles": list(claim.principles),
            "uses": [lemma.id for lemma in claim.uses],
            "erratum": erratum and vars(erratum),
            "counterexample": self.counterexample and self.counterexample.as_json(),
        }


def judge(claim: Claim, lemma_holds: Callable[[Claim], bool]) -> Verdict:
    """Run the trials, and then the proof."""
    exact: list[str] = []
    numerical: list[str] = []
    for trial in claim.trials:
        outcomes = set()
        for world in trial.worlds():
            cases = list(world.cases(trial.ranges, {}))
            premises = (Exactly(world.chain).compare(x, at) for x in trial.premises for at in cases)
            if not cases or any(outcome is not Outcome.HOLDS for outcome in premises):
                return Verdict(
                    claim, "failed", f"the trial is empty or off its premise: {trial.scope}"
                )
            for statement, case in ((x, case) for x in claim.statements for case in cases):
                outcome = world.compare(statement, case)
                if outcome in (Outcome.VIOLATED, Outcome.UNDEFINED) and _is_numeric(world):
                    found = counterexample(world, statement, case)
                    return Verdict(claim, "refuted", trial.scope, (), found)
                if outcome not in (Outcome.HOLDS, Outcome.AGREES):
                    return Verdict(claim, "failed", f"{outcome.value}: {trial.scope}")
                outcomes.add(
                    outcome if world.exact or "=" not in statement.kind else Outcome.AGREES
                )
        (numerical if Outcome.AGREES in outcomes else exact).append(trial.scope)
    confirmed = "; ".join(exact + numerical)
    if claim.proof is None:
        if not claim.trials:
            return Verdict(claim, "definition", claim.scope)
        return Verdict(claim, "checked" if exact else "tested", confirmed)
    steps = tuple(claim.proof(*claim.statements))
    broken = [x.text for x in steps if not x.holds()]
    broken += [f"the lemma {lemma.id}" for lemma in claim.uses if not lemma_holds(lemma)]
    if broken or not steps:
        return Verdict(claim, "failed", f"the proof breaks at: {' '.join(broken[:1])}", steps)
    return Verdict(
        claim, "proved", claim.scope + f" (also confirmed {confirmed})" * bool(confirmed), steps
    )


def _is_numeric(world: World) -> bool:
    return not world.chain.parameters
