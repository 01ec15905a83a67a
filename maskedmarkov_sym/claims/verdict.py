"""The verdict on a claim, and how running its trials and its proof reaches it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from .. import notebook
from .claim import Claim, Step, Trial
from .counterexample import Counterexample, counterexample
from .evaluators.evaluator import PASSED, Outcome
from .evaluators.exact_evaluator import ExactEvaluator


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What one run of `verify` established about one claim of Ehrich (2021).

    Attributes
    ----------
    status
        "proved" for every size, "checked" exactly for some sizes, "tested" on samples, "refuted",
        or "definition". "failed" means that a proof or a check did not go through.
    scope
        The chains that the status speaks of, in words.
    counterexample
        The chain that refutes the claim, or None.

    Examples
    --------
    >>> verdict = mm.verify("log-sum")["log-sum"]
    >>> verdict.status, verdict.counterexample
    ('proved', None)
    """

    _claim: Claim = field(repr=False)
    status: str
    scope: str
    _steps: tuple[Step, ...] = field(default=(), repr=False)
    counterexample: Counterexample | None = None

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
        """Whether the status is the expected one. For a known erratum that is "refuted".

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
            The attributes, and the claim's `title`, `extension`, `principles`, `uses` (its
            lemmas) and `erratum`.

        Examples
        --------
        >>> mm.verify(1).claims[0].as_json()["scope"]
        'defines the dynamics'
        """
        claim = self._claim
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
            "erratum": vars(claim.erratum) if claim.erratum else None,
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
    if claim.proof:
        return _run_proof(claim, tuple(claim.proof(*claim.statements)), lemma_holds, confirmed)
    if not claim.trials:
        return Verdict(_claim=claim, status="definition", scope=claim.scope)
    return Verdict(
        _claim=claim, status="checked" if scopes["checked"] else "tested", scope=confirmed
    )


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


def _run_proof(
    claim: Claim, steps: tuple[Step, ...], lemma_holds: Callable[[Claim], bool], confirmed: str
) -> Verdict:
    """`confirmed` tells on which chains the trials have borne the claim out."""
    broken = [step.text for step in steps if not step.holds()]
    broken += [f"the lemma {lemma.id}" for lemma in claim.uses if not lemma_holds(lemma)]
    if broken or not steps:
        return _failed(claim, f"the proof breaks at: {broken[0] if broken else ''}", steps)
    scope = f"{claim.scope} (also confirmed {confirmed})" if confirmed else claim.scope
    return Verdict(_claim=claim, status="proved", scope=scope, _steps=steps)


def _failed(claim: Claim, reason: str, steps: tuple[Step, ...] = ()) -> Verdict:
    return Verdict(_claim=claim, status="failed", scope=reason, _steps=steps)
