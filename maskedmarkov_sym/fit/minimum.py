"""ΔΣ_fit^min of Eq. (49), with what is and is not proved about it."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import arb

from ..arithmetic import balls
from ..arithmetic.enclosures import Enclosure
from ..errors import InputError, TooLarge
from ..evaluation.digits import TIME_LIMIT
from ..evaluation.enclosed_chain import EnclosedChain
from ..model.chain import MaskedChain, Transition, transitions
from ..theory.exact_chain import ExactChain
from .member import Member
from .observables import Observables, from_chain, from_observables
from .problem import Problem
from .realisation import NoValidChain
from .result import MOST_HIDDEN, RESTARTS, Fit, Options
from .two_states import certificate


def fit_minimum(
    source: MaskedChain | Observables,
    hidden_states: int | None = None,
    *,
    certify: bool = True,
    digits: int = 15,
    forbid: Iterable[str | Transition] = (),
    require: Iterable[str | Transition] = (),
    restarts: int = RESTARTS,
    seed: int = 0,
    budget: int = certificate.BUDGET,
    time_limit: float = TIME_LIMIT,
) -> Fit:
    """The least entropy production among chains with the same observables, Eq. (49).

    `hidden_states` defaults to the least number that the observables allow. Up to two are
    certified within `budget` boxes; more are searched from `restarts` starts.
    """
    limits = transitions(forbid), transitions(require), restarts, seed, budget, time_limit
    options = Options(hidden_states, "certify" if certify else "search", digits, *limits)
    if isinstance(source, MaskedChain):
        return fit_chain(EnclosedChain(source, max(digits, 12), time_limit), options, MOST_HIDDEN)
    if not isinstance(source, Observables):
        raise InputError(
            "fit_minimum() takes a MaskedChain or Observables; wrap the matrices in one"
        )
    realisation = from_observables(source)
    problem = Problem(realisation, realisation.model_free(), source.visible, (), options)
    size = problem.first_size()
    # Two realisations that share as many terms as they have states together share all.
    if realisation.hidden < size and len(source.jumps) <= (needed := size + realisation.hidden):
        raise InputError(
            f"{len(source.jumps)} matrices leave the later ones open for {size} hidden states; "
            f"give at least {needed + 1}"
        )
    return problem.solve(size)


def fit_chain(values: EnclosedChain, options: Options, most: int) -> Fit:
    """The fit to a chain's observables. Raises TooLarge if they need over `most` hidden states."""
    chain, notes = values.chain, []
    try:
        exact = values.balls.exact
        realisation = from_chain(exact, most)
    except TooLarge:
        with balls.precision(4 * options.digits + 200):
            exact = ExactChain(_rational(chain))
        realisation = from_chain(exact, most)
        notes.append("For the fit the model's entries were rounded, far past the digits shown.")
    if realisation is None:
        raise TooLarge(
            f"the observables need more than {most} hidden states, too many to search"
            + (f"; ask for up to {MOST_HIDDEN} with --hidden-states" if most < MOST_HIDDEN else "")
        )
    floor = Enclosure(max(values.irreversibility.low, values.coarse_grained.low), arb.pos_inf())
    own = Member(exact.field, exact.matrix, len(chain.visible), chain.continuous, not notes)
    problem = Problem(realisation, floor, chain.visible, chain.hidden, options, chain, own, notes)
    size, digits = problem.first_size(), options.digits
    if options.hidden_states is None and size < len(chain.hidden) <= most:
        # Fewer states than the model has may be unable to match it, or cost more than it does.
        with suppress(NoValidChain):
            found = problem.solve(size)
            if found.value <= own.entropy_production(digits).ceiling(digits):
                return found
        size = len(chain.hidden)
    return problem.solve(size)


def _rational(chain: MaskedChain) -> MaskedChain:
    def near(entry: sp.Expr) -> sp.Expr:
        value = balls.rational(balls.ball(entry))
        return entry if entry.is_Rational else sp.Rational(int(value.p), int(value.q))

    options: dict[str, Any] = {"states": chain.states, "continuous": chain.continuous}
    return MaskedChain(chain.matrix.applyfunc(near), chain.visible, convention="columns", **options)
