"""The verdict on a claim, and how running its trials and its proof reaches it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import product
from typing import Any

from .. import notebook
from ..kernel.language import Rejected
from ..kernel.theorems import Theorem, establishes
from ..quantities.evaluators.evaluator import PASSED, Outcome
from ..quantities.evaluators.exact_evaluator import ExactEvaluator
from .claim import Claim, Step, Trial, proved
from .counterexample import Counterexample, counterexample
from .report.formulas import as_text
from .tactics.proof import Line, Proof


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What one run of `verify` established about one claim of Ehrich (2021).

    Attributes
    ----------
    status
        "proved" by the kernel for every size, "argued" by checked algebra that words join,
        "checked" exactly for some sizes, "tested" on samples, "refuted", or "definition". "failed"
        means that a proof or a check did not go through.
    scope
        The chains that the status speaks of, in words.
    counterexample
        The chain that refutes the claim, or None.

    Examples
    --------
    >>> verdict = mm.verify("jump-probabilities")["jump-probabilities"]
    >>> verdict.status, verdict.counterexample
    ('proved', None)
    """

    _claim: Claim = field(repr=False)
    status: str
    scope: str
    _axioms: tuple[str, ...] = field(default=(), repr=False)
    counterexample: Counterexample | None = None

    @property
    def _lines(self) -> tuple[Line, ...]:
        """The steps of the proof or the argument, if it went through."""
        claim = self._claim
        if self.status == "proved" and claim.proof:
            return proved(claim.proof, claim.hypotheses)[1]
        if self.status == "argued" and claim.argument:
            return tuple(Line(x.text, x.equation) for x in claim.argument(*claim.statements))
        return ()

    def __repr__(self) -> str:
        return f"{self.id} ({self.status}): {self.scope}"

    def _repr_html_(self) -> str:
        found = self.counterexample._repr_html_() if self.counterexample else ""
        return notebook.html(repr(self)) + found

    @property
    def id(self) -> str:
        """The claim's name, by which `verify` selects it.

        Examples
        --------
        >>> mm.verify(1).claims[0].id
        'master-equation'
        """
        return self._claim.id

    @property
    def equations(self) -> tuple[str, ...]:
        """The numbers of the equations that the claim covers. A claim in prose has none.

        Examples
        --------
        >>> mm.verify(13).claims[0].equations
        ('13', '15')
        """
        return tuple(self._claim.equations.split())

    @property
    def as_recorded(self) -> bool:
        """Whether the status is the expected one. For an erratum or a caution that is "refuted".

        Examples
        --------
        >>> mm.verify("normalisation-printed").claims[0].as_recorded
        True
        """
        return self.status == self._claim.expected

    def as_json(self) -> dict[str, Any]:
        """The verdict as `verify --json` prints it.

        Returns
        -------
        dict
            The attributes, and the claim's `title`, `extension` and `uses` (its lemmas).
            `principles` names the kernel's axioms that a proof uses, or what an argument takes
            from outside the paper. `assumptions` and `range` list the hypotheses of a proof, as
            text. A refuted claim has an `erratum` if the paper prints it, and else a `caution`.
            `second_chain` is the matrix that a counterexample is compared with, if there is one.

        Examples
        --------
        >>> mm.verify(1).claims[0].as_json()["scope"]
        'defines the dynamics'
        """
        claim = self._claim
        second = claim.second_chain().matrix.tolist() if claim.second_chain else None
        return {
            "id": claim.id,
            "equations": list(self.equations),
            "status": self.status,
            "scope": self.scope,
            "title": claim.title,
            "as_recorded": self.as_recorded,
            "extension": claim.extension,
            "principles": list(self._axioms or claim.principles),
            "uses": [lemma.id for lemma in claim.uses],
            "assumptions": [f"{x.words}: {as_text(x.fact)}" for x in claim.assumptions],
            "range": [as_text(x) for x in claim.where],
            "erratum": asdict(claim.erratum) if claim.erratum else None,
            "caution": asdict(claim.caution) if claim.caution else None,
            "second_chain": [list(map(str, row)) for row in second] if second else None,
            "counterexample": self.counterexample.as_json() if self.counterexample else None,
        }


def judge(claim: Claim, lemma_holds: Callable[[Claim], bool]) -> Verdict:
    """Run the trials, and then the proof. The first trial that goes wrong settles it."""
    scopes: dict[str, list[str]] = {"checked": [], "tested": []}
    for trial in claim.trials:
        verdict = _run_trial(claim, trial)
        if verdict.status in ("refuted", "failed"):
            return verdict
        scopes[verdict.status].append(trial.scope)
    confirmed = "; ".join(scopes["checked"] + scopes["tested"])
    if broken := [lemma.id for lemma in claim.uses if not lemma_holds(lemma)]:
        return _failed(claim, f"the lemma {broken[0]} does not hold")
    if claim.proof:
        verdict = _run_proof(claim, claim.proof)
    elif claim.argument:
        verdict = _run_argument(claim, tuple(claim.argument(*claim.statements)))
    elif claim.trials:
        status = "checked" if scopes["checked"] else "tested"
        return Verdict(_claim=claim, status=status, scope=confirmed)
    else:
        return Verdict(_claim=claim, status="definition", scope=claim.scope)
    if confirmed and verdict.status != "failed":
        return replace(verdict, scope=f"{claim.scope} (also confirmed {confirmed})")
    return verdict


def _run_trial(claim: Claim, trial: Trial) -> Verdict:
    """The verdict that one trial alone would give."""
    status = "checked"
    for evaluator in trial.evaluators():
        chain, assignments = evaluator.chain, list(evaluator.assignments(trial.ranges, {}))
        premises = (
            ExactEvaluator(chain).compare(x, at) for x in trial.premises for at in assignments
        )
        if not assignments or any(outcome is not Outcome.HOLDS for outcome in premises):
            return _failed(claim, f"the trial is empty or off its premise: {trial.scope}")
        for statement, at in product(claim.statements, assignments):
            outcome = evaluator.compare(statement, at)
            if outcome in (Outcome.VIOLATED, Outcome.UNDEFINED) and not chain.parameters:
                found = counterexample(evaluator, statement, at)
                return Verdict(
                    _claim=claim, status="refuted", scope=trial.scope, counterexample=found
                )
            if outcome not in PASSED:
                return _failed(claim, f"{outcome.value}: {trial.scope}")
            # Of what balls show, only a strict inequality counts as exact.
            if outcome is Outcome.AGREES or not (evaluator.exact or statement.is_strict):
                status = "tested"
    return Verdict(_claim=claim, status=status, scope=trial.scope)


def _run_proof(claim: Claim, script: Callable[[Proof], Iterable[Theorem]]) -> Verdict:
    """This alone says "proved": the kernel's theorems must be the statements, one for one."""
    try:
        theorems, _ = proved(script, claim.hypotheses)
        reached = [establishes(*pair, claim.hypotheses) for pair in zip(theorems, claim.statements)]
    except Rejected as error:
        return _failed(claim, f"the proof breaks: {error}")
    if not theorems or len(theorems) != len(claim.statements) or not all(reached):
        return _failed(claim, "the proof does not reach the statement under its hypotheses")
    axioms = sorted({name for theorem in theorems for name in theorem.axioms})
    return Verdict(_claim=claim, status="proved", scope=claim.scope, _axioms=(*axioms,))


def _run_argument(claim: Claim, steps: Sequence[Step]) -> Verdict:
    if broken := [step.text for step in steps if not step.holds()]:
        return _failed(claim, f"the argument breaks at: {broken[0]}")
    if all(step.is_trivial for step in steps):
        return _failed(claim, "the argument has no step to check")
    return Verdict(_claim=claim, status="argued", scope=claim.scope)


def _failed(claim: Claim, reason: str) -> Verdict:
    return Verdict(_claim=claim, status="failed", scope=reason)
