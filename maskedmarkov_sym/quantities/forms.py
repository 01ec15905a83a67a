"""Choose between a formula that is multiplied out and one in named steps."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ..arithmetic.quotients import only_if_short
from ..arithmetic.short_forms import size
from ..errors import InputError, OutOfTime, TooLarge
from ..model.chain import MaskedChain
from ..printing.named_parts import NamedParts
from .derivations.result import Formulas
from .evaluators.evaluator import Unsupported

_PAGE = 1000  # symbols and signs


class Form(NamedTuple):
    formulas: Formulas
    names: NamedParts
    is_stepped: bool

    def length(self) -> int:
        equations = self.formulas.equations
        return sum(size(x) for _, x in [*equations, *self.names.needed_by(equations)])


def shorter_form(
    chain: MaskedChain, write: Callable[[NamedParts, bool], Formulas], steps: bool | None = None
) -> Form:
    """The expanded form if it fits on a page, and else the shorter one, unless `steps` says which.

    `write` is told whether to use steps, and raises `Unsupported` if it cannot.
    """

    def written(is_stepped: bool) -> Form:
        names = NamedParts(chain)
        return Form(write(names, is_stepped), names, is_stepped)

    if steps:
        try:
            return written(True)
        except Unsupported:
            raise InputError("this result has no form in steps; drop --steps") from None
    found = []
    if steps is None and not all(x.is_Rational for x in chain.network.entries):
        with _unless_too_large(), only_if_short():
            found.append(written(False))
        if not found or found[0].length() > _PAGE:
            with _unless_too_large(), suppress(Unsupported):
                found.append(written(True))
    return min(found, key=Form.length) if found else written(False)


@contextmanager
def _unless_too_large() -> Iterator[None]:
    try:
        yield
    except TooLarge as error:
        if isinstance(error, OutOfTime):
            raise
