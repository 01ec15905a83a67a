"""ΔΣ_fit^min of Eq. (49), with what is and is not proved about it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from ...clock import TIME_LIMIT, time_limited
from ...errors import InputError, OutOfTime, TooLarge
from ...evaluation.enclosed_chain import EnclosedChain
from ...host import default_arithmetic
from ...model.chain import MaskedChain
from ...model.observables import Observables
from ...model.validation import Transition, transitions
from .floor import model_free_floor
from .observables import from_observables
from .options import BUDGET, MOST_HIDDEN, RESTARTS, FitOptions
from .problem import FitProblem
from .realisation import NoValidChain
from .result import Fit
from .sources import Source, sources


@default_arithmetic()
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
    budget: int = BUDGET,
    time_limit: float = TIME_LIMIT,
) -> Fit:
    """The least entropy production among chains with the same observables, ΔΣ_fit^min.

    It is a lower bound on the entropy production of every chain with these observables and so
    many hidden states. Ehrich (2021), Eq. (49).

    Parameters
    ----------
    source
        A chain, with its parameters at their defaults, or `Observables`.
    hidden_states
        By default the least number that the observables allow. It goes up to the chain's own
        number if fewer states cannot match the chain, or would cost more than it does.
    certify
        Whether to prove the minimum, which is possible for up to two hidden states.
    digits
        The significant digits of the result.
    forbid, require
        Transitions such as "3 -> 4" that the fitted chain must lack, or must have.
    restarts, seed
        The number of random starts of the search for three or more hidden states, and their seed.
    budget
        The most boxes that the certificate may examine.
    time_limit
        The seconds for the whole call. Then it gives the two ends that it has reached, or if it has
        no chain yet, an `InputError`.

    Returns
    -------
    Fit
        `lower` and `value`, which enclose the minimum, and the chain that reaches `value`.

    Examples
    --------
    >>> mm.fit_minimum(mm.example("paper"), digits=4)
    0.1234 <= least entropy production <= 0.1235 (certified)
    The fit bounds networks with 2 hidden states.
    """
    options = FitOptions(
        hidden_states=hidden_states,
        method="certify" if certify else "search",
        digits=digits,
        forbid=transitions(forbid),
        require=transitions(require),
        restarts=restarts,
        seed=seed,
        budget=budget,
    )
    if not isinstance(source, MaskedChain | Observables):
        raise InputError(
            "fit_minimum() takes a MaskedChain or Observables; wrap the matrices in one"
        )
    with time_limited(time_limit):
        if isinstance(source, Observables):
            return _fit_observables(source, options)
        return fit_chain(EnclosedChain(source, options.working_digits), options, MOST_HIDDEN)


def _fit_observables(given: Observables, options: FitOptions) -> Fit:
    source = from_observables(given)
    floor = model_free_floor(source)
    problem = FitProblem(realisation=source, floor=floor, options=options, visible=given.visible)
    size = problem.first_size()
    # Two realisations that share as many terms as they have states together share all.
    needed = 1 + size + source.hidden
    if source.hidden < size and len(given.jumps) < needed:
        raise InputError(
            f"{len(given.jumps)} matrices leave the later ones open for {size} hidden states; "
            f"give at least {needed}"
        )
    return problem.solve(size)


def fit_chain(values: EnclosedChain, options: FitOptions, most: int) -> Fit:
    """The fit to a chain's observables. Raises TooLarge if they need over `most` hidden states."""
    *quick, last = sources(values.balls, most, options.digits)
    for source in quick:
        try:
            found = _fit_from(source(), values, options, most)
            break
        except OutOfTime:
            raise
        except TooLarge:
            continue
    else:
        found = _fit_from(last(), values, options, most)
    if found is None:
        remedy = f"; ask for up to {MOST_HIDDEN} with --hidden-states" if most < MOST_HIDDEN else ""
        raise TooLarge(
            f"the observables need more than {most} hidden states, too many to search{remedy}"
        )
    return found


def _fit_from(source: Source, values: EnclosedChain, options: FitOptions, most: int) -> Fit | None:
    (realisation, model), chain, digits = source, values.chain, options.digits
    if realisation is None or model is None:
        return None
    forbid, require = options.forbid + chain.forbid, options.require + chain.require
    problem = FitProblem(
        realisation=realisation,
        floor=max(values.irreversibility.low, values.coarse_grained.low),
        options=replace(options, forbid=forbid, require=require),
        visible=chain.visible,
        hidden=chain.hidden,
        model=model,
    )
    size = problem.first_size()
    if options.hidden_states is None and size < model.hidden <= most:
        # Fewer states than the model has may be unable to match it, or cost more than it does.
        with suppress(NoValidChain):
            found = problem.solve(size)
            if found.value <= model.entropy_production(digits).ceiling(digits):
                return found
        size = model.hidden
    return problem.solve(size)
