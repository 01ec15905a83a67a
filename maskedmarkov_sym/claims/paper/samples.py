"""The chains on which the claims are tried."""

from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp

from ...model import examples
from ...model.chain import MaskedChain
from ..balls import Balls
from ..claim import Trial
from ..exactly import Exactly

Shape = tuple[int, int]


def _listed(shapes: Iterable[Shape]) -> str:
    return ", ".join(f"{v}+{m}" for v, m in shapes)


def generic(
    *shapes: Shape, over: Any = (), note: str = "", continuous: bool = False, extra: Any = ()
) -> Trial:
    """Every chain of these shapes, as one chain of symbols each."""
    return Trial(
        f"exactly for all {_listed(shapes)} chains{note}",
        lambda: (Exactly(examples.generic(*shape, continuous), extra=extra) for shape in shapes),
        over,
    )


def free(
    *shapes: Shape,
    over: Any = (),
    note: str = "",
    kind: str = "matrices",
    entry: Callable[[int, int], Any] = examples.entry_symbol,
    extra: Any = (),
) -> Trial:
    """Matrices of symbols, whose columns need not sum to 1."""

    def world(v: int, m: int) -> Exactly:
        matrix = sp.ImmutableMatrix(v + m, v + m, lambda i, j: entry(int(i), int(j)))
        return Exactly(examples.generic(v, m), matrix, extra)

    scope = f"exactly for symbolic {_listed(shapes)} {kind}{note}"
    return Trial(scope, lambda: (world(*shape) for shape in shapes), over)


def numeric(what: str, chains: Callable[[], Iterable[MaskedChain]], over: Any = ()) -> Trial:
    return Trial(f"at 100 digits on {what}", lambda: map(Balls, chains()), over)


def random(*shapes: Shape, over: Any = (), note: str = "", continuous: bool = False) -> Trial:
    return numeric(
        f"random {_listed(shapes)} chains{note}",
        lambda: (examples.random_chain(*shape, 1, continuous) for shape in shapes),
        over,
    )


def witness(what: str, chain: Callable[[], MaskedChain], over: Any = (), **more: Any) -> Trial:
    """One chain of fractions, in exact arithmetic."""
    return Trial(what, lambda: [Exactly(chain())], over, **more)


def ball_witness(what: str, chain: Callable[[], MaskedChain], over: Any = ()) -> Trial:
    """One chain of fractions, where logarithms call for ball arithmetic."""
    return Trial(what, lambda: [Balls(chain(), 30)], over)


def filled(chain: MaskedChain) -> MaskedChain:
    """Unequal fractions between 1/5 and 2/5 in place of the symbols."""
    return chain.subs(
        {s: sp.Rational(20 + (7 * k * k + 3 * k) % 19, 100) for k, s in enumerate(chain.parameters)}
    )


def over(denominator: int, rows: list[list[int]]) -> MaskedChain:
    return MaskedChain(sp.Matrix(rows) / denominator, 2, convention="columns")


def example(dmu: Any = 0) -> MaskedChain:
    return examples.paper().subs(dmu=dmu)
