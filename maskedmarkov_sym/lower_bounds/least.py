"""Between which two numbers the least entropy production of any network with a record lies."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, Decimal

from ..arithmetic.enclosures import Enclosure
from ..clock import Clock
from ..errors import InputError, counted
from ..evaluation.digits import text
from ..evaluation.enclosed_chain import EnclosedChain
from ..host import decimals
from ..model.chain import MaskedChain, rebuilt
from ..notebook import html
from .fit.minimum import fit_chain
from .fit.options import MOST_HIDDEN, FitOptions
from .fit.result import Fit
from .witness.witness import DIGITS

_CLOSE_ENOUGH = Decimal("1.01")  # no state is added once the two ends are this close
_RESTARTS = 4  # for each unit of effort
_MOST_HIDDEN_TRIED = 3  # without more effort, since a search with more takes many seconds


@dataclass(frozen=True, kw_only=True, repr=False)
class LeastEntropy:
    """The least entropy production of any network with this record, however many states it has.

    Ehrich (2021) asks for it in the Discussion. It lies between `lower` and `upper`.

    Attributes
    ----------
    lower
        The best of the bounds that need no assumption, rounded down.
    lower_from
        Which that is: "witness", "irreversibility" or "coarse-grained".
    upper
        The entropy production of `chain`, rounded up. It is no lower bound.
    chain
        The best chain known with the same record. One that was fitted is given to 30 digits. If a
        search found it, its record agrees past those digits, but is not proved to be the same.

    Examples
    --------
    >>> least = mm.bounds(mm.example("paper"), digits=2, added_states=0).least
    >>> least.lower, least.upper
    (Decimal('0.11'), Decimal('0.13'))
    """

    lower: Decimal
    lower_from: str
    upper: Decimal
    chain: MaskedChain
    _upper_from: str
    _fit: Fit | None = field(compare=False)  # None if the chain is the model itself

    def as_json(self) -> dict[str, object]:
        """What `bounds --json` prints under "least". `matrix` is None for the model itself.

        Examples
        --------
        >>> mm.bounds(mm.example("maser"), digits=2).least.as_json()["states"]
        ['1', '2', '3']
        """
        return {
            "lower": text(self.lower),
            "lower_from": self.lower_from,
            "upper": text(self.upper),
            "matrix": self._fit.as_json()["matrix"] if self._fit else None,
            "states": list(self.chain.states),
        }

    def __repr__(self) -> str:
        return (
            "The least entropy production of any network with this record lies between "
            f"{text(self.lower)} (the {self.lower_from} bound) and {text(self.upper)} "
            f"({self._upper_from})."
        )

    def _repr_html_(self) -> str:
        return html(repr(self))


def least_entropy(
    values: EnclosedChain,
    bounds: Mapping[str, Enclosure],
    witnessed: Decimal,
    fit: Fit | None,
    options: FitOptions,
    added: int,
) -> LeastEntropy:
    """`bounds` hold for any network. Tries up to `added` more hidden states than the fit has."""
    digits = min(DIGITS, values.digits)
    lowers = {name: x.floor(digits) for name, x in bounds.items()} | {"witness": witnessed}
    best = max(lowers, key=lowers.__getitem__)

    # The observer sees only the sum of parallel channels, and one channel produces less.
    model, origin = values.chain, "the model itself"
    if model.channels:
        origin = "the model with its channels added up"
        model = rebuilt(model, replace(model.network, channels=frozenset()), model.observation)
    own = (EnclosedChain(model, digits) if values.chain.channels else values).entropy_production
    found = LeastEntropy(
        lower=lowers[best],
        lower_from=best,
        upper=own.ceiling(digits),
        chain=model,
        _upper_from=origin,
        _fit=None,
    )
    for candidate in _fits(values, fit, options, added):
        upper = decimals(digits, ROUND_CEILING).plus(candidate.value)
        if upper < found.upper:
            origin = f"a chain with {counted(candidate.hidden_states, 'hidden state')}"
            found = replace(
                found, upper=upper, chain=candidate.chain, _upper_from=origin, _fit=candidate
            )
        if found.upper <= found.lower * _CLOSE_ENOUGH:
            break
    return found


def _fits(values: EnclosedChain, fit: Fit | None, options: FitOptions, added: int) -> Iterator[Fit]:
    """The fit itself, and then those with ever more hidden states, as far as they are found."""
    if fit is None:
        return
    yield fit
    clock, precise = Clock(), values.to_at_least(options.working_digits)
    most = min(fit.hidden_states + added, _MOST_HIDDEN_TRIED + added - 1, MOST_HIDDEN)
    for size in range(max(fit.hidden_states, 2) + 1, most + 1):
        wider = replace(options, hidden_states=size, method="search", restarts=_RESTARTS * added)
        with suppress(InputError):  # No chain was found, so the best so far stands.
            if not clock.expired():
                yield fit_chain(precise, wider, MOST_HIDDEN)
