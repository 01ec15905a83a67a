"""The chains on which the claims are tried."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import sympy as sp

from ...model import examples
from ...model.chain import MaskedChain
from ...quantities.evaluators.ball_evaluator import BallEvaluator
from ...quantities.evaluators.evaluator import Ranges
from ...quantities.evaluators.exact_evaluator import ExactEvaluator
from ...quantities.statements import Operand, Relation
from ..claim import Trial

Shape = tuple[int, int]  # the numbers of visible and of hidden states
LazyChain = Callable[[], MaskedChain]  # a chain is built only when its claim is judged


def _listed(shapes: Iterable[Shape]) -> str:
    return ", ".join(f"{v}+{m}" for v, m in shapes)


def exact(
    scope: str, *chains: LazyChain, over: Ranges = (), premises: Sequence[Relation] = ()
) -> Trial:
    """Chains of symbols or fractions, in exact arithmetic."""
    return Trial(
        scope=scope,
        evaluators=lambda: (ExactEvaluator(chain()) for chain in chains),
        ranges=over,
        premises=premises,
    )


def in_balls(scope: str, *chains: LazyChain, over: Ranges = (), digits: int = 30) -> Trial:
    """Chains of numbers, where logarithms or their size call for ball arithmetic."""
    return Trial(
        scope=scope, evaluators=lambda: (BallEvaluator(x(), digits) for x in chains), ranges=over
    )


def numeric(what: str, *chains: LazyChain, over: Ranges = ()) -> Trial:
    return in_balls(f"at 100 digits on {what}", *chains, over=over, digits=100)


def random(*shapes: Shape, over: Ranges = (), note: str = "") -> Trial:
    chains = (partial(examples.random_chain, *shape, seed=1) for shape in shapes)
    return numeric(f"random {_listed(shapes)} chains{note}", *chains, over=over)


def generic(
    *shapes: Shape,
    over: Ranges = (),
    note: str = "",
    continuous: bool = False,
    extra: Sequence[sp.Expr] = (),
) -> Trial:
    """Every chain of these shapes, as one chain of symbols each."""

    def evaluator(shape: Shape) -> ExactEvaluator:
        return ExactEvaluator(examples.generic(*shape, continuous), extra=extra)

    scope = f"exactly for all {_listed(shapes)} chains{note}"
    return Trial(scope=scope, evaluators=lambda: map(evaluator, shapes), ranges=over)


def free(
    *shapes: Shape,
    over: Ranges = (),
    note: str = "",
    entry: Callable[[int, int], Operand] = examples.entry_symbol,
    extra: Sequence[sp.Expr] = (),
) -> Trial:
    """Matrices of symbols, whose columns need not sum to 1."""

    def evaluator(shape: Shape) -> ExactEvaluator:
        matrix = sp.ImmutableMatrix(sum(shape), sum(shape), lambda i, j: entry(int(i), int(j)))
        return ExactEvaluator(examples.generic(*shape), matrix, extra)

    scope = f"exactly for symbolic {_listed(shapes)} matrices{note}"
    return Trial(scope=scope, evaluators=lambda: map(evaluator, shapes), ranges=over)


def network(
    edges: Iterable[tuple[int, int]], visible: int, continuous: bool = False
) -> MaskedChain:
    """A symbol on both directions of each edge. States are counted from 1."""
    transitions = [pair for x, y in edges for pair in ((x, y), (y, x))]
    table = {(x, y): examples.entry_symbol(y - 1, x - 1) for x, y in transitions}
    return MaskedChain.from_transitions(table, visible, continuous=continuous)


def filled(chain: MaskedChain) -> MaskedChain:
    """Unequal fractions between 1/5 and 2/5 in place of the symbols."""
    return chain.subs(
        {s: sp.Rational(20 + (7 * k * k + 3 * k) % 19, 100) for k, s in enumerate(chain.parameters)}
    )


def fractions(denominator: int, rows: list[list[int]]) -> LazyChain:
    """The chain with these numerators, whose first two states are visible."""
    return lambda: MaskedChain(sp.Matrix(rows) / denominator, 2, convention="columns")


def example(dmu: Operand = 0) -> MaskedChain:
    """The chain of Eq. (25)."""
    return examples.paper().subs(dmu=dmu)
