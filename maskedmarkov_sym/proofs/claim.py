"""What a claim consists of: its statements, the trials of them, and the steps of its proof."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..kernel.language import Fact
from ..kernel.theorems import Theorem
from ..model.chain import MaskedChain
from ..quantities.evaluators.evaluator import Evaluator, Ranges, Unsupported
from ..quantities.statements import Assumption, Operand, Relation, relation
from .rules import Rule, reduces_to_zero
from .tactics.proof import Line, Proof


@dataclass(frozen=True)
class Step:
    """A step of an argument: an equation whose sides differ by 0 once the rules are applied."""

    text: str
    equation: Relation
    rules: tuple[Rule, ...] = ()

    @property
    def is_trivial(self) -> bool:
        return bool(self.equation.left == self.equation.right)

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
    """Something that the paper prints, and that is wrong under the paper's own assumptions."""

    kind: str  # "misprint" if the argument survives, and else "false"
    explanation: str
    corrected: str  # the id of the claim that holds instead


@dataclass(frozen=True)
class Caution:
    """A false statement that a reader might take from the paper, but that it does not make."""

    kind: str  # "not claimed", or "assumption dropped" if the paper states one that excludes it
    explanation: str
    corrected: str


@dataclass(frozen=True, kw_only=True)
class Claim:
    """Statements, and the evidence for them.

    A `proof` gives one theorem of the kernel for each statement. It may use the `assumptions`, and
    `where`, the range of the indices. An `argument` is for what the kernel cannot carry: steps of
    algebra that words join. It builds them from the statements, so a wrong one breaks them.
    """

    id: str
    equations: str = ""  # the paper's numbers, with spaces between them
    near: str = ""  # for a claim with no equation, where in the paper it belongs
    title: str
    statements: tuple[Relation, ...]
    trials: tuple[Trial, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    where: tuple[Relation, ...] = ()
    proof: Callable[[Proof], Iterable[Theorem]] | None = None
    argument: Callable[..., Iterable[Step]] | None = None
    scope: str = ""  # what the proof covers, or what a definition defines
    principles: tuple[str, ...] = ()  # what the argument takes from outside the paper
    uses: tuple["Claim", ...] = ()  # the lemmas of the proof
    erratum: Erratum | None = None
    caution: Caution | None = None
    second_chain: Callable[[], MaskedChain] | None = None  # what a counterexample is compared with
    remark: str = ""
    extension: bool = False  # whether it goes beyond the paper

    @property
    def hypotheses(self) -> tuple[Fact, ...]:
        return *(x.fact for x in self.assumptions), *self.where

    @property
    def correction(self) -> Erratum | Caution | None:
        """Why it fails and what holds instead, if it is recorded as refuted."""
        return self.erratum or self.caution

    @property
    def label(self) -> str:
        """As "erratum (misprint)" or "caution (not claimed)". A claim that holds has none."""
        if not self.correction:
            return ""
        return f"{'erratum' if self.erratum else 'caution'} ({self.correction.kind})"

    @property
    def theorems(self) -> tuple[Theorem, ...]:
        """The theorems of its proof, for use as lemmas."""
        return proved(self.proof, self.hypotheses)[0] if self.proof else ()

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
        if self.correction:
            return "refuted"
        if self.proof:
            return "proved"
        if self.argument:
            return "argued"
        return "checked" if self.trials else "definition"


@lru_cache(maxsize=128)
def proved(
    script: Callable[[Proof], Iterable[Theorem]], hypotheses: tuple[Fact, ...]
) -> tuple[tuple[Theorem, ...], tuple[Line, ...]]:
    """What a proof gives, and its steps. A lemma is derived once, however often it is used."""
    proof = Proof(*hypotheses)
    return tuple(script(proof)), tuple(proof.lines)
