"""Compare numbers of hidden states by the Bayesian information criterion."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .. import notebook
from ..errors import InputError
from ..model import graph
from ..recordings.counts import Jumps
from .likelihood import Likelihood, ScoredChain

AUTOMATIC_HIDDEN = 4  # the most that are tried unless more are asked for
_MOST_VISIBLE = 12


@dataclass(frozen=True)
class Candidate:
    """How well one number of hidden states explains a recording.

    Attributes
    ----------
    hidden_states
        That number.
    log_likelihood
        The natural logarithm of the recording's probability under the most likely such chain.
    parameters
        How many of that chain's parameters a recording can determine.
    bic
        The Bayesian information criterion, parameters·ln(jumps) − 2·log_likelihood. The candidate
        with the least is chosen.

    Examples
    --------
    >>> found = mm.infer(mm.simulate(mm.example("paper"), 2000), hidden_states=1)
    >>> [(x.hidden_states, x.parameters) for x in found.comparison]
    [(1, 6)]
    """

    hidden_states: int
    log_likelihood: float
    parameters: int
    bic: float

    def _repr_html_(self) -> str:
        row = self.hidden_states, f"{self.log_likelihood:.1f}", self.parameters, f"{self.bic:.1f}"
        return notebook.html([("hidden states", "log-likelihood", "parameters", "BIC"), row])


class Maximum(NamedTuple):
    """The most likely chain for one number of hidden states."""

    model: Likelihood
    best: ScoredChain
    candidate: Candidate


def obstacle_to_fit(counts: Jumps, hidden_states: int | None) -> str | None:
    """Why no chain can be fitted to these counts, if that is so."""
    v, pairs = len(counts.visible), counts._pairs
    if not v:
        return "it needs a visible state, and every class here has several labels"
    if v > _MOST_VISIBLE:
        return f"it takes up to {_MOST_VISIBLE} visible states"
    if (counts.hidden_labels or hidden_states) and not counts.excursions.any():
        return "the data are too few, with no complete excursion through the hidden states"
    size = v + 1 if counts.hidden_labels else v
    each_is_left = pairs[:, :v].any(axis=0).all()
    if len(graph.components((pairs + pairs.T)[:size, :size] > 0)) > 1 or not each_is_left:
        return "the data are too few to connect all the visible states"
    return None


def compare_hidden_states(
    counts: Jumps, hidden_states: int | None, search: Callable[[Likelihood], ScoredChain | None]
) -> list[Maximum]:
    """Let `search` fit the given number, or else 1, 2, … until one more no longer pays."""
    sizes = [hidden_states] if hidden_states else range(1, AUTOMATIC_HIDDEN + 1)
    found: list[Maximum] = []
    for hidden in sizes if counts.hidden_labels else [0]:
        model = Likelihood(counts, hidden)
        if best := search(model):
            bic = model.parameters * math.log(counts.jumps) - 2 * best.log_likelihood
            candidate = Candidate(
                hidden, log_likelihood=best.log_likelihood, parameters=model.parameters, bic=bic
            )
            found.append(Maximum(model, best, candidate))
        if len(found) > 1 and found[-1].candidate.bic >= found[-2].candidate.bic:
            break
    if not found:
        raise InputError("no start gave the data a finite likelihood; try another --seed")
    return found
