"""Prove or refute a user's own identity or inequality."""

from dataclasses import dataclass
from typing import Any

from ... import notebook
from ...errors import InputError, counted, listing, require_whole
from ...model.chain import MaskedChain
from ...printing.tables import matrix_table
from .. import quantities as q
from ..counterexample import Counterexample
from ..evaluators.ball_evaluator import FIT_DIGITS
from ..evaluators.evaluator import PASSED, Outcome
from .domain import Domain, parameter_values, shape_domain
from .exact_proof import holds_exactly
from .parser import UserClaim, parse_claim
from .sample_search import DIGITS, SampleSearch

_SAMPLES = 200
_SAMPLES_WITH_FIT = 40
_PROBES = 12


@dataclass(frozen=True, repr=False)
class Check:
    """What `check` found out about a claim.

    Attributes
    ----------
    claim
        The claim as it was given.
    status
        "checked" for an exact proof, "tested" if no sample contradicts it, or "refuted". It is
        never "proved", which would mean every size.
    scope
        What the proof covers, or which samples were tried, in words.
    counterexample
        The chain that refutes the claim, or None.

    Examples
    --------
    >>> mm.check("p1 + p2 == 1", shape="1+1")
    checked: exactly, for every 1+1 chain in which each transition is possible,
    wherever it is defined
    """

    claim: str
    status: str
    scope: str
    counterexample: Counterexample | None = None

    def as_json(self) -> dict[str, Any]:
        """The result as `check --json` prints it.

        Returns
        -------
        dict
            `claim`, `status` and `scope`, and `counterexample` if the claim is refuted.

        Examples
        --------
        >>> mm.check("p1 + p2 == 1", shape="1+1").as_json()["status"]
        'checked'
        """
        found = {"counterexample": self.counterexample.as_json()} if self.counterexample else {}
        return {"claim": self.claim, "status": self.status, "scope": self.scope, **found}

    def __repr__(self) -> str:
        lines = [f"{self.status}: {self.scope}"]
        if found := self.counterexample:
            lines += ["", matrix_table("", found.chain.states, found.as_json()["matrix"]), ""]
            lines += [f"{name} = {value}" for name, value in found.values.items()]
            lines += [f"left side:  {found.left}", f"right side: {found.right}"]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        found = self.counterexample._repr_html_() if self.counterexample else ""
        return notebook.html(self.claim, f"{self.status}: {self.scope}") + found


def check(
    claim: str,
    model: MaskedChain | None = None,
    *,
    shape: str | None = None,
    continuous: bool = False,
    samples: int | None = None,
    seed: int = 0,
) -> Check:
    """Try an exact proof of your own claim, and else search for a small counterexample.

    Parameters
    ----------
    claim
        Expressions joined by ==, >=, <=, > or <, perhaps followed by "for n >= 2". They can name
        the four values of Ehrich (2021), Eq. (50), as `entropy_production`, `fit`,
        `irreversibility` and `coarse_grained`. Entries are `a12`, steady-state probabilities
        `p1`, currents `J12`, and jumps `p12(n)` or `psi12(t)`.
    model
        A chain over whose free parameters the claim ranges.
    shape
        In place of a model, all chains of a shape such as "2+2" (the default) or "ring-5".
    continuous
        Whether the chains of the shape have rates.
    samples
        How many chains to try: 200 by default, or 40 if the claim names the fit.
    seed
        The seed of the samples.

    Returns
    -------
    Check
        The status, its scope, and any counterexample.

    Examples
    --------
    >>> mm.check("entropy_production == irreversibility", shape="ring-4").status
    'checked'
    >>> mm.check("J21 <= 0", mm.example("paper")).status
    'refuted'
    """
    require_whole("seed", seed, 0)
    if model is None:
        domain = shape_domain(shape or "2+2", continuous)
    elif shape is None and isinstance(model, MaskedChain):
        domain = Domain(chain=model, samples=parameter_values(model))
    else:
        raise InputError("give either a model, as a MaskedChain, or a shape such as 2+2")
    parsed = parse_claim(claim, domain.chain, model.parameters if model else ())
    if parsed.has(q.fit) and len(domain.chain.hidden) > 2:
        raise InputError("the fit is certified for up to two hidden states only; use fewer")
    if samples is None:
        samples = _SAMPLES_WITH_FIT if parsed.has(q.fit) else _SAMPLES
    require_whole("samples", samples, 1)
    return _decide(parsed, domain, SampleSearch(parsed, domain, seed), samples)


def _decide(claim: UserClaim, domain: Domain, search: SampleSearch, samples: int) -> Check:
    # A few samples come first. They spare a false claim the proof, and show that a true one is
    # defined somewhere in the proof's scope.
    found = search.run(min(_PROBES, samples))
    proved = not found and all(holds_exactly(x, domain, claim.first) for x in claim.relations)
    # Even a proved strict inequality can fail where a transition vanishes.
    strict = any(statement.is_strict for statement in claim.relations)
    if not found and (not proved or strict or not search.passed_with_all_edges):
        found = search.run(samples)
    if found:
        scope = "by an exact counterexample, with rounding errors bounded"
        return Check(claim=claim.text, status="refuted", scope=scope, counterexample=found)
    # If nothing varies, one sample that is decided exactly is a proof.
    only_case = not (domain.chain.parameters or claim.has(q.n, q.t))
    if (proved and search.passed_with_all_edges) or (
        only_case and Outcome.HOLDS in search.outcomes.values()
    ):
        return Check(claim.text, "checked", _exact_scope(claim, domain))
    return Check(claim.text, "tested", _tested_scope(claim, domain, search))


def _exact_scope(claim: UserClaim, domain: Domain) -> str:
    scope = domain.scope
    if claim.has(q.n):
        scope += f", for all n >= {claim.first}"
    if claim.has(q.t):
        scope += ", for all t"
    return f"exactly, {scope}, wherever it is defined"


def _tested_scope(claim: UserClaim, domain: Domain, search: SampleSearch) -> str:
    """The samples that bore the claim out. It is an error if there were none."""
    passed = sum(outcome in PASSED for outcome in search.outcomes.values())
    undecided = len(search.outcomes) - passed
    if not passed:
        raise InputError(
            f"the claim is undefined or undecidable on all {counted(undecided, 'valid sample')}; "
            "look for a division by zero, cross-multiply ratios, or give parameters defaults"
        )
    scope = f"no counterexample among {counted(passed, 'sample')} of the {domain.shape or 'model'}"
    tried = search.passed_at.items()
    spans = [f"{name} from {float(min(x)):.3g} to {float(max(x)):.3g}" for name, x in tried]
    if spans:
        scope += f" with {listing(spans, 8)}"
    scope += f", to {DIGITS} digits"
    if claim.has(q.fit):
        scope += f" and the fit to {FIT_DIGITS}"
    return f"{scope}; undefined or undecided on {undecided} more" if undecided else scope
