"""Prove or refute a user's own identity or inequality."""

import math
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .. import notebook
from ..clock import Clock, time_limited
from ..errors import InputError, counted, listing, require_whole
from ..host import default_arithmetic
from ..model.chain import MaskedChain
from ..model.inquiries import positive_parameters
from ..parallel import Progress
from ..printing.tables import matrix_table
from ..proofs.counterexample import Counterexample
from ..quantities import symbols as q
from ..quantities.evaluators.ball_evaluator import FIT_DIGITS
from ..quantities.evaluators.evaluator import PASSED, Outcome
from ..quantities.symbols import STEPS, TIME
from .claim import UserClaim
from .clauses import claim_text, parse_claim
from .domain import Domain, model_domain, shape_domain
from .exact_proof import find_proof
from .search.search import FEWEST_SAMPLES, Search
from .search.trial import DIGITS
from .solving import cases

_SAMPLES = 200
_SAMPLES_WITH_FIT = 40
_PROBES = 12
_FOR_A_PROOF = 90.0  # seconds


@dataclass(frozen=True, repr=False)
class Check:
    """What `check` found out about a claim.

    Attributes
    ----------
    claim
        The claim as it was given, as text.
    status
        "checked" for an exact proof, "tested" if no sample contradicts it, or "refuted". It is
        never "proved", which would mean every size.
    scope
        What the proof covers, or which samples were tried, in words.
    counterexample
        The chain that refutes the claim, or None.
    methods
        What a proof rests on, in words.

    Examples
    --------
    >>> mm.check("p1 + p2 == 1", shape="1+1")
    checked: exactly, for every 1+1 chain in which each transition is possible,
    wherever it is defined
    method: exact algebra
    """

    claim: str
    status: str
    scope: str
    counterexample: Counterexample | None = None
    methods: tuple[str, ...] = ()

    def as_json(self) -> dict[str, Any]:
        """The result as `check --json` prints it.

        Returns
        -------
        dict
            `claim`, `status` and `scope`, and `methods` or `counterexample` if there are any.

        Examples
        --------
        >>> mm.check("p1 + p2 == 1", shape="1+1").as_json()["status"]
        'checked'
        """
        found = {"counterexample": self.counterexample.as_json()} if self.counterexample else {}
        how = {"methods": list(self.methods)} if self.methods else {}
        return {"claim": self.claim, "status": self.status, "scope": self.scope, **how, **found}

    def _verdict(self) -> list[str]:
        how = [f"method: {'; '.join(self.methods)}"] if self.methods else []
        return [f"{self.status}: {self.scope}", *how]

    def __repr__(self) -> str:
        lines = self._verdict()
        if found := self.counterexample:
            written = found.as_json()
            lines += ["", matrix_table("", found.chain.states, written["matrix"]), ""]
            for name, states in written.get("classes", {}).items():
                lines.append(f"class {name}: {', '.join(states)}")
            for transition, channels in written.get("channels", {}).items():
                parts = (f"{name} = {value}" for name, value in channels.items())
                lines.append(f"{transition} by channel: {', '.join(parts)}")
            lines += [f"{name} = {value}" for name, value in found.values.items()]
            lines += [f"left side:  {found.left}", f"right side: {found.right}"]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        found = self.counterexample._repr_html_() if self.counterexample else ""
        return notebook.html(self.claim, *self._verdict()) + found


@default_arithmetic()
def check(
    claim: str | sp.Basic,
    model: MaskedChain | None = None,
    *,
    shape: str | None = None,
    continuous: bool = False,
    samples: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Check:
    """Try an exact proof of your own claim, and else search for a small counterexample.

    Parameters
    ----------
    claim
        Expressions joined by ==, >=, <=, > or <, perhaps followed by conditions such as
        "for n >= 2" or "if a34*a43 > 0". They can name the four values of Ehrich (2021), Eq. (50),
        as `entropy_production`, `fit`, `irreversibility` and `coarse_grained`. Entries are `a12`,
        steady-state probabilities `p1`, currents `J12`, and jumps `p12(n)` or `psi12(t)`. There
        are also `sum(p12(n), n, 2, oo)`, `integral(psi12(t), t, 0, oo)`, `limit(…, n, oo)`,
        `moment12(2)`, `diff(J12, dmu)`, `affinity[1,2,3]`, `mean(J12)` and `variance(J12)`.
        A SymPy relation, `And` or `Implies` may use the same names for its symbols and functions.
    model
        A chain over whose free parameters the claim ranges.
    shape
        In place of a model, all chains of a shape such as "2+2" (the default) or "ring-5".
    continuous
        Whether the chains of the shape have rates.
    samples
        How many chains to draw: 200 by default, or 40 if the claim names the fit. Up to three
        times as many are then tried while the closest are pushed towards a violation. More are
        drawn if fewer than ten bear the claim out.
    seed
        The seed of the samples.
    time_limit
        Seconds in all, of which the proof may take half. The scope says what was cut short.
    progress
        Is called with the number of samples drawn and their total.

    Returns
    -------
    Check
        The status, its scope, and any counterexample.

    Raises
    ------
    InputError
        If the claim could not be tested, since too few distinct samples meet its conditions.

    Examples
    --------
    >>> mm.check("entropy_production == irreversibility", shape="ring-4").status
    'checked'
    >>> mm.check("J21 <= 0", mm.example("paper")).status
    'refuted'
    >>> uncertainty = "variance(J21)*entropy_production >= 2*mean(J21)^2"
    >>> mm.check(uncertainty, shape="ring-3", continuous=True).status
    'checked'
    >>> mm.check(uncertainty, shape="ring-3").status
    'refuted'
    """
    require_whole("seed", seed, 0)
    if model is None:
        domain = shape_domain(shape or "2+2", continuous)
    elif shape is None and isinstance(model, MaskedChain):
        domain = model_domain(model)
    else:
        raise InputError("give either a model, as a MaskedChain, or a shape such as 2+2")
    parsed = parse_claim(claim_text(claim, [x.name for x in domain.chain.parameters]), domain)
    if samples is None:
        samples = _SAMPLES_WITH_FIT if parsed.has(q.fit) else _SAMPLES
    require_whole("samples", samples, 1)
    seconds = math.inf if time_limit is None else time_limit
    with time_limited(seconds):
        clock = Clock()
    search = Search(parsed, domain, seed, samples, clock, progress)
    return _decide(parsed, domain, search, min(seconds / 2, _FOR_A_PROOF))


def _decide(claim: UserClaim, domain: Domain, search: Search, for_proof: float) -> Check:
    # A few samples come first. They spare a false claim the proof, and show that a true one is
    # defined somewhere in the proof's scope.
    if found := search.probe(_PROBES):
        return _refuted(claim, found)
    solved = cases(claim, domain)
    everywhere = search.exhaust(solved)
    if everywhere is Outcome.VIOLATED and (found := search.counterexample()):
        return _refuted(claim, found)
    is_exhausted = everywhere is Outcome.HOLDS
    with time_limited(for_proof):
        proved = ["evaluating every case"] if is_exhausted else find_proof(claim, domain, solved)
        cut_short = ["the search for a proof"] if Clock().expired() else []
    # A proof does not cover the chains in which a transition vanishes. What it shows carries over
    # to them by continuity, except for a strict inequality, a jump, or under a condition.
    carries_over = not (
        claim.condition_text or claim.has(sp.Piecewise) or any(x.is_strict for x in claim.relations)
    )
    if not (proved and carries_over and search.passed_with_all_edges) and (found := search.run()):
        return _refuted(claim, found)
    if proved and search.passed_with_all_edges:
        return Check(claim.text, "checked", _exact_scope(claim, domain), methods=tuple(proved))
    scope = _tested_scope(claim, domain, search, everywhere in PASSED)
    if cut_short := cut_short + ["the sampling"] * search.is_cut_short:
        scope += f"; time ran out for {' and for '.join(cut_short)}"
    return Check(claim.text, "tested", scope)


def _refuted(claim: UserClaim, found: Counterexample) -> Check:
    scope = "by an exact counterexample, with rounding errors bounded"
    return Check(claim=claim.text, status="refuted", scope=scope, counterexample=found)


def _exact_scope(claim: UserClaim, domain: Domain) -> str:
    scope = domain.scope
    assumed = domain.positive - positive_parameters(domain.chain)
    if assumed and (claim.condition_text or any(x.relation.kind != "==" for x in claim.links)):
        scope += f", with positive {listing(sorted(assumed, key=str))}"
    if claim.has(STEPS) and claim.last is None:
        scope += f", for all n >= {claim.first}"
    elif claim.has(STEPS):
        scope += f", for n from {claim.first} to {claim.last}"
    if claim.has(TIME):
        scope += ", for all t"
    if free := claim.free(domain.chain):
        scope += f", for all {' and '.join(x.name for x in free)}"
    if claim.condition_text:
        scope += f", if {claim.condition_text}"
    return f"exactly, {scope}, wherever it is defined"


def _tested_scope(claim: UserClaim, domain: Domain, search: Search, is_complete: bool) -> str:
    """The samples that bore the claim out. It is an error if they are few, unless they are all."""
    passed, missed = search.passed, search.outcomes[None]
    undecided = search.outcomes.total() - passed - missed
    if passed < FEWEST_SAMPLES and not is_complete:
        why = _why_so_few(claim, domain, passed, missed, undecided)
        why = "the time limit ran out; give a longer one" if search.is_cut_short else why
        raise InputError(f"the claim could not be tested: {why}")
    if is_complete:
        scope = f"no counterexample in any case of the {domain.shape or 'model'}, {passed} in all,"
    else:
        scope = f"no counterexample among {passed:,} samples of the {domain.shape or 'model'}"
    if claim.condition_text:
        scope += f" where {claim.condition_text}"
    if ranges := str(search.ranges):
        scope += f" with {ranges}"
    scope = f"{scope.removesuffix(',')}, to {DIGITS} digits"
    if claim.has(q.fit):
        scope += f" and the fit to {FIT_DIGITS}"
    if search.pushed:
        scope += "; the closest were pushed towards a violation"
    return f"{scope}; undefined or undecided on {undecided} more" if undecided else scope


def _why_so_few(claim: UserClaim, domain: Domain, passed: int, missed: int, undecided: int) -> str:
    if passed:
        return (
            f"only {counted(passed, 'distinct sample')} met its conditions and could be decided, "
            f"where {FEWEST_SAMPLES} are needed. Widen the conditions, or build them into a model"
        )
    if missed and not undecided:
        reverses = "; in a shape each transition has its reverse" if domain.shape else ""
        return (
            f"none of {counted(missed, 'valid sample')} meets the condition "
            f"{claim.condition_text}{reverses}. If it can be met, build it into a model"
        )
    if not undecided:
        return "no sample gives a valid chain; give the parameters defaults at which it is one"
    return (
        f"the claim is undefined or undecidable on all {counted(undecided, 'valid sample')}; "
        "look for a division by zero or a sum or limit that does not exist, cross-multiply ratios, "
        "or give parameters defaults"
    )
