"""Find, save and evaluate a lower bound that holds for any hidden network."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from ...arithmetic import linear
from ...arithmetic.kinds import BallArray, Mask
from ...clock import TIME_LIMIT, Clock, time_limited
from ...errors import InputError, TooLarge, require_whole, shorten
from ...evaluation.digits import text, text_or_none
from ...evaluation.enclosed_chain import EnclosedChain
from ...files.streams import PathLike
from ...host import default_arithmetic, one_blas_thread
from ...model.chain import MaskedChain
from ...model.inquiries import class_indices, one_hidden_class
from ...model.observables import Observables
from ...model.observation import HIDDEN
from ...parallel import Progress
from ...printing.tables import Report
from ...theory.fluxes import lumped
from ..fit.observables import from_observables
from .check import flaw
from .coarse import coarse_witness
from .file_format import MOST_CLASSES, read_witness, write_witness
from .inequality import Inequality, TwoPredictors
from .two_predictors.check import flaw as flaw_with_two
from .value import Source, lower_bound

DIGITS = 6  # more would only tell where the search happened to stop
MOST_EFFORT = 8
_OUT_OF_TIME = "The search for a witness ran out of time; a longer limit may give more."


class FailedCheck(InputError):
    """A witness's numbers do not prove its inequality."""


@dataclass(frozen=True, repr=False)
class Witness(Report):
    """An inequality ΔΣ ≥ a weighted sum of averages over the record, which has passed its check.

    It holds for every stationary Markov chain, of any size, that is seen through these classes.
    Ehrich (2021) asks for such a bound in the Discussion.

    Attributes
    ----------
    lower
        The bound for the record that it was found for, rounded down. It is None for a witness that
        was loaded from a file.
    classes
        The names of the classes.
    notes
        Why the bound is 0 or weaker than it might be, if it is.

    Examples
    --------
    >>> 0.112 < mm.witness(mm.example("paper")).lower < 0.1206
    True
    """

    lower: Decimal | None
    classes: tuple[str, ...]
    notes: tuple[str, ...]
    _inequality: Inequality | TwoPredictors = field(hash=False)

    def evaluate(self, other: MaskedChain | Observables) -> Decimal:
        """The bound that the same inequality gives for another record.

        Parameters
        ----------
        other
            A chain of any size whose classes have these names, or `Observables`. Pairs of
            classes that the witness left out must not meet in it. A witness for rates also
            applies to probabilities A, through the rates A − I. A step then counts as its unit
            of time, and the result is per step.

        Returns
        -------
        Decimal
            A lower bound on the entropy production of every chain with that record, rounded down.

        Examples
        --------
        >>> chain = mm.example("paper")
        >>> 0 < mm.witness(chain).evaluate(chain.subs(dmu="1/10")) < 0.19
        True
        """
        return lower_bound(self._inequality, _source(other), DIGITS)

    def save(self, path: PathLike) -> None:
        """Write the exact numbers as JSON, for `load_witness` and the command `witness`.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> mm.witness(mm.example("martinez")).save("witness.json")
        """
        write_witness(path, self._inequality)

    def as_json(self) -> dict[str, object]:
        """What `bounds --json` prints under "witness".

        Examples
        --------
        >>> mm.witness(mm.example("martinez")).as_json()["classes"]
        ['1', '2', 'H']
        """
        return {"lower": text_or_none(self.lower), "classes": list(self.classes)}

    def _notes_on(self, other: MaskedChain) -> tuple[str, ...]:
        found = self._inequality
        is_for_rates = (found.terms[0] if isinstance(found, TwoPredictors) else found).continuous
        note = (
            "The witness is for rates, and each step counted as its unit of time. The result is "
            "per step, and may be far too low if the witness was found in another unit."
        )
        return (*other.notes, *[note] * (is_for_rates and not other.continuous))

    def _table(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [
            ("witness", "checked", f"for the classes {', '.join(self.classes)}")
        ]
        if self.lower is not None:
            rows.append(("lower", text(self.lower), "lower bound, for any hidden network"))
        return rows


@default_arithmetic()
def witness(
    source: MaskedChain | Observables,
    *,
    effort: int = 1,
    time_limit: float = TIME_LIMIT,
    progress: Progress | None = None,
) -> Witness:
    """A lower bound on the entropy production of every network with the same record.

    Unlike the fit of Ehrich (2021), Eq. (49), it assumes no number of hidden states. A search
    proposes an inequality, and a separate check in exact and ball arithmetic proves it.

    Parameters
    ----------
    source
        A chain with any classes and its parameters at their defaults, or `Observables`.
    effort
        From 1 to 8. More effort goes on with more starts and nodes, and within the time limit
        never gives less. From 2 on, two predictors are tried too, if just one class has several
        states.
    time_limit
        The seconds after which the search gives the best that it has.
    progress
        Called with the number of levels of effort that are done, and the number in all.

    Returns
    -------
    Witness
        The bound as `lower`, and the inequality, which `evaluate` applies to other models.

    Examples
    --------
    >>> chain = mm.example("martinez")
    >>> 106 < mm.witness(chain).lower < mm.bounds(chain, fit="none").entropy_production
    True
    """
    require_whole("effort", effort, 1, MOST_EFFORT)
    note = (
        "The bound holds where the later jump probabilities follow the recurrence of those that "
        "were given, as they do if there are 2m + 1 for m hidden states."
    )
    with time_limited(time_limit):
        if isinstance(source, MaskedChain):
            return witness_for(EnclosedChain(source, DIGITS), effort, progress)
        seen = _source(source)
        return _search_and_check(seen, Decimal("inf"), effort, progress, (note,))


def witness_for(values: EnclosedChain, effort: int, progress: Progress | None) -> Witness:
    """`witness` for a chain whose values are at hand. Raises TooLarge for too many classes."""
    notes = []
    if not values.coarse_grained.low.is_finite():
        notes.append(
            "The record has a step without its reverse, so every network with it produces infinite "
            "entropy. A witness is finite, and so says less."
        )
    upper_bound = values.entropy_production.ceiling(DIGITS)
    return _search_and_check(_chain_source(values), upper_bound, effort, progress, tuple(notes))


def _search_and_check(
    source: Source,
    upper_bound: Decimal,
    effort: int,
    progress: Progress | None,
    notes: tuple[str, ...],
) -> Witness:
    """No witness can exceed `upper_bound`, so if that is 0 there is nothing to search for."""
    if len(source.names) > MOST_CLASSES:
        raise TooLarge(
            f"a witness can have {MOST_CLASSES} classes, and this model has {len(source.names)}; "
            "join some of them"
        )
    best, clock = _Best(source), Clock()
    best.offer(coarse_witness(source))
    # Where every state is seen, no witness gives more than the coarse-grained one.
    if upper_bound > 0 and 1 < len(source.names) < len(source.class_of):
        _search(best, upper_bound, effort, clock, progress)
        if clock.expired():
            notes += (_OUT_OF_TIME,)
    assert best.inequality  # The coarse-grained witness has passed.
    return Witness(best.lower, source.names, (*notes, *best.notes), best.inequality)


class _Best:
    """The best of the proposals that have passed their check."""

    def __init__(self, source: Source) -> None:
        self.source, self.lower = source, Decimal(0)
        self.inequality: Inequality | TwoPredictors | None = None
        self.notes: dict[str, None] = {}

    def offer(self, proposal: Inequality | TwoPredictors | None) -> None:
        if proposal is None:
            return
        if reason := _flaw(proposal):
            self.notes[f"A witness that was found failed its check, and is not used: {reason}."] = (
                None
            )
            return
        lower = lower_bound(proposal, self.source, DIGITS)
        if lower > self.lower or not self.inequality:
            self.lower, self.inequality = lower, proposal


def _flaw(inequality: Inequality | TwoPredictors) -> str | None:
    return flaw_with_two(inequality) if isinstance(inequality, TwoPredictors) else flaw(inequality)


def _search(
    best: _Best, most: Decimal, effort: int, clock: Clock, progress: Progress | None
) -> None:
    """Each level goes on from the last, and none knows the effort. So more never gives less."""
    from .search import halving  # Only a search may load SciPy.
    from .two_predictors import search as with_two

    searches: list[Iterator[Inequality | TwoPredictors | None]] = [
        halving.search(x, most, clock) for x in halving.readings(best.source)
    ]
    has_two = False
    for level in range(1, effort + 1):
        may_start = level > 1 and best.lower > 0 and not has_two
        if may_start and isinstance(single := best.inequality, Inequality):
            has_two = True
            source = best.source.as_rates() if single.continuous else best.source
            searches.append(with_two.search(source, single, best.lower, clock))
        for search in searches:
            if level == 1 or not clock.expired():
                # Programs that overflow or do not settle lose by their value, and need no warning.
                with np.errstate(all="ignore"), one_blas_thread():
                    proposal = next(search, None)
                best.offer(proposal)
        if progress:
            progress(level, effort)


@default_arithmetic()
def load_witness(path: PathLike) -> Witness:
    """Read a saved witness, and check it again. It answers the Discussion of Ehrich (2021).

    Parameters
    ----------
    path
        A file from `Witness.save` or `bounds --save-witness`.

    Returns
    -------
    Witness
        Ready to `evaluate` on any model with its classes. A file that is damaged, or whose numbers
        fail the check, raises `InputError`.

    Examples
    --------
    >>> chain = mm.example("martinez")
    >>> found = mm.witness(chain)
    >>> found.save("witness.json")
    >>> mm.load_witness("witness.json").evaluate(chain) == found.lower
    True
    """
    inequality = read_witness(path)
    classes = (inequality.terms[0] if isinstance(inequality, TwoPredictors) else inequality).classes
    if reason := _flaw(inequality):
        raise FailedCheck(f"{shorten(path, 200)} proves nothing: {shorten(reason, 200)}")
    return Witness(lower=None, classes=tuple(classes), notes=(), _inequality=inequality)


def _source(given: MaskedChain | Observables) -> Source:
    if isinstance(given, MaskedChain):
        return _chain_source(EnclosedChain(given, DIGITS))
    if not isinstance(given, Observables):
        raise InputError("a witness takes a MaskedChain or Observables; build one, or use load()")
    found = from_observables(given)

    def in_balls() -> tuple[BallArray, BallArray]:
        ball = found.field.ball
        return linear.elementwise(ball, found.matrix), linear.elementwise(ball, found.stationary)

    classes = one_hidden_class(len(found.matrix), found.visible)
    names = (*given.visible, HIDDEN + "'" if HIDDEN in given.visible else HIDDEN)[: len(classes)]
    return _with_classes(names, classes, found.matrix != 0, given.continuous, in_balls)


def _chain_source(values: EnclosedChain) -> Source:
    def in_balls() -> tuple[BallArray, BallArray]:
        return values.balls.flow().matrix, values.balls.flow().p

    chain = values.chain
    return _with_classes(
        tuple(chain.classes), class_indices(chain), chain.edges, chain.continuous, in_balls
    )


def _with_classes(
    names: tuple[str, ...],
    classes: Sequence[Sequence[int]],
    possible: Mask,
    continuous: bool,
    in_balls: Callable[[], tuple[BallArray, BallArray]],
) -> Source:
    class_of = np.zeros(len(possible), dtype=int)
    for number, states in enumerate(classes):
        class_of[list(states)] = number
    meets = np.asarray(lumped(possible, classes) > 0).T
    return Source(
        names=names, class_of=class_of, meets=meets, continuous=continuous, balls=in_balls
    )
