"""What a claim consists of: its statements, the trials of them, and the steps of its proof."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from .evaluators.evaluator import Evaluator, Ranges, Unsupported
from .rules import Rule, reduces_to_zero
from .statements import Operand, Relation, relation


@dataclass(frozen=True)
class Step:
    """An equation whose two sides differ by 0, once the rules are applied in turn."""

    text: str
    equation: Relation
    rules: tuple[Rule, ...] = ()

    def holds(self) -> bool:
        difference = self.equation.difference
        try:
            for rule in self.rules:
                difference = rule(difference)
        except Unsupported:
            return False
        return self.equation.kind == "==" and reduces_to_zero(difference)


def step(text: str, left: Operand, right: Operand, *rules: Rule) -> Step:
    return Step(text, relation(left, right), rules)


@dataclass(frozen=True, kw_only=True)
class Trial:
    """The statements on some chains, for all indices in `ranges`. `scope` says so in words."""

    scope: str
    evaluators: Callable[[], Iterable[Evaluator]]  # one for each chain, built only when needed
    ranges: Ranges = ()
    premises: Sequence[Relation] = ()  # what a counterexample must satisfy


@dataclass(frozen=True)
class Erratum:
    kind: str  # "misprint", "unstated assumption" or "false"
    explanation: str
    corrected: str  # the id of the claim that holds instead


@dataclass(frozen=True, kw_only=True)
class Claim:
    """`proof` builds its steps from the statements, so a wrong statement breaks them."""

    id: str
    equations: str = ""  # the paper's numbers, with spaces between them
    near: str = ""  # for a claim with no equation, where in the paper it belongs
    title: str
    statements: tuple[Relation, ...]
    trials: tuple[Trial, ...] = ()
    proof: Callable[..., Iterable[Step]] | None = None
    scope: str = ""  # what the proof covers, or what a definition defines
    principles: tuple[str, ...] = ()  # what the proof takes from outside the paper
    uses: tuple["Claim", ...] = ()  # the lemmas of the proof
    erratum: Erratum | None = None
    remark: str = ""
    extension: bool = False  # whether it goes beyond the paper

    @property
    def place(self) -> str:
        """Where in the paper it stands, as "17-20", "A.1 A.4" or "near 32"."""
        numbers = self.equations.split()
        if not numbers:
            return "extension" if self.extension else f"near {self.near}"
        first, last = numbers[0], numbers[-1]
        if len(numbers) > 2 and first.isdigit() and int(last) - int(first) == len(numbers) - 1:
            return f"{first}-{last}"
        return self.equations

    @property
    def expected(self) -> str:
        """The status that it is recorded to have."""
        if self.erratum:
            return "refuted"
        if self.proof:
            return "proved"
        return "checked" if self.trials else "definition"
