"""The paper's symbols, each with its notation and its value on a chain."""

from typing import cast

import numpy as np
import sympy as sp

from ..arithmetic.kinds import Array
from ..model.inquiries import class_indices
from ..theory.excursions import escape, split
from ..theory.fluxes import Flow, lumped
from .evaluators.evaluator import Evaluator, Numeric
from .statements import Named, Operand, constant, entry_of, named, named_matrix, term

_MOST_REMEMBERED_POWERS = 1000

i, j, k, n, N, M = (named(x, x, integer=True, positive=True) for x in "ijknNM")
d, e = (named(x, x, integer=True, nonnegative=True) for x in "dl")
t = named("t", "t", positive=True)
VARIABLES = i, j, k, n, N, M, d, e, t
# A user's n and t. Unlike the paper's they may be 0, so SymPy must not take them to be positive.
STEPS = sp.Dummy("n", integer=True)
TIME = sp.Dummy("t", nonnegative=True)

# The numbers of all states, of the visible ones and of the hidden ones.
K = named("K", "K", lambda evaluator: evaluator.size, integer=True, positive=True)
v = named("v", "v", lambda evaluator: evaluator.visible, integer=True, positive=True)
m = named("m", "m", lambda evaluator: len(evaluator.chain.hidden), integer=True, positive=True)


def _block(index: int, letter: str) -> Named:
    def meaning(evaluator: Evaluator) -> Array:
        return np.asarray(split(evaluator.matrix, evaluator.visible)[index])

    return named_matrix(letter, rf"\mathbf{{{letter}}}", meaning)


def _ones(name: str, notation: str, size: Named) -> Named:
    return named_matrix(name, notation, lambda evaluator: np.ones((1, evaluator.of(size)), object))


A = named_matrix("A", r"\mathbf{A}", lambda evaluator: evaluator.matrix)
V, B, C, H = (_block(index, letter) for index, letter in enumerate("VBCH"))
ones_visible = _ones("ones_visible", r"\mathbf{1}_V^\top", v)
ones_hidden = _ones("ones_hidden", r"\mathbf{1}_H^\top", m)


@constant(r"\mathbf{I}", matrix=True)
def identity(evaluator: Evaluator) -> Array:
    """Of the hidden block's size."""
    return np.eye(evaluator.of(m), dtype=object)


@constant(r"\mathbf{G}", matrix=True)
def G(evaluator: Evaluator) -> Array:
    """The sum of all powers of H; for rates, the integral of exp(Ht)."""
    outflow = escape(evaluator.of(H), evaluator.of(identity), evaluator.chain.continuous)
    return evaluator.inverse(outflow)


@constant(r"\mathbf{p}_V", matrix=True)
def p_visible(evaluator: Evaluator) -> Array:
    return evaluator.stationary[: evaluator.visible, None]


@constant(r"\mathbf{p}_H", matrix=True)
def p_hidden(evaluator: Evaluator) -> Array:
    return evaluator.stationary[evaluator.visible :, None]


@term("a_{<0,1>}")
def a(evaluator: Evaluator, row: int, column: int) -> Numeric:
    return entry_of(evaluator.matrix, row, column)


@term("p_{<0>}")
def p(evaluator: Evaluator, state: int) -> Numeric:
    return entry_of(evaluator.stationary, state)


@term(r"\pi_{<0>}")
def pi(evaluator: Evaluator, state: int) -> Numeric:
    """Eq. (15)."""
    return evaluator.of(p, state) / sum(evaluator.stationary[: evaluator.visible])


@term(r"\tilde p_{<0>}")
def coarse_p(evaluator: Evaluator, state: int) -> Numeric:
    """Here the states are the classes, so v + 1 is the paper's H."""
    return entry_of(
        lumped(np.diag(evaluator.stationary), class_indices(evaluator.chain)), state, state
    )


@term(r"\tilde a_{<0,1>}")
def coarse_a(evaluator: Evaluator, row: int, column: int) -> Numeric:
    fluxes = lumped(evaluator.matrix * evaluator.stationary, class_indices(evaluator.chain))
    return entry_of(fluxes, row, column) / evaluator.of(coarse_p, column)


@term(r"\mathbf{H}^{<0>}\mathbf{B}", matrix=True)
def _reached(evaluator: Evaluator, steps: int) -> "Numeric | Array":
    return evaluator.of(H) @ evaluator.of(_reached, steps - 1) if steps else evaluator.of(B)


@term(r"\mathbf{P}(<0>)", matrix=True)
def P(evaluator: Evaluator, steps: int) -> "Numeric | Array":
    """The jump probabilities, Eq. (29)."""
    if steps < 1:
        raise ZeroDivisionError  # a jump takes at least one step
    if steps > _MOST_REMEMBERED_POWERS:
        inside = np.linalg.matrix_power(evaluator.of(H), steps - 2)
        return evaluator.of(C) @ inside @ evaluator.of(B)
    # Each power is remembered, so working upwards keeps the recursion shallow.
    for fewer in range(0, steps - 2, 100):
        evaluator.of(_reached, fewer)
    return evaluator.of(V) if steps == 1 else evaluator.of(C) @ evaluator.of(_reached, steps - 2)


@term("p_{<0,1>}(<2>)")
def jump(evaluator: Evaluator, row: int, column: int, steps: int) -> Numeric:
    """For a hidden `row`, the chance to be there after these steps of an excursion."""
    if row > evaluator.visible and steps >= 1:
        return entry_of(evaluator.of(_reached, steps - 1), row - evaluator.visible, column)
    return entry_of(evaluator.of(P, steps), row, column)


@term(r"e^{<0> <1>}", matrix=True)
def propagator(evaluator: Evaluator, matrix: Array, time: Numeric) -> Array:
    return evaluator.exponential(matrix, time)


@term(r"\psi_{<0,1>}(<2>)")
def density(evaluator: Evaluator, row: int, column: int, time: Numeric) -> Numeric:
    while_hidden = evaluator.exponential(evaluator.of(H), time)
    return entry_of(evaluator.of(C) @ while_hidden @ evaluator.of(B), row, column)


@term("T_{<0,1>}")
def total(evaluator: Evaluator, row: int, column: int) -> Numeric:
    """The sum of p_ij(n) over n ≥ 2, or the integral of ψ_ij."""
    return entry_of(evaluator.of(C) @ evaluator.of(G) @ evaluator.of(B), row, column)


@term("N_{<0,1>}")
def duration(evaluator: Evaluator, row: int, column: int) -> Numeric:
    """The sum of n·p_ij(n) over n ≥ 2."""
    twice = evaluator.of(C) @ evaluator.of(G) @ evaluator.of(G) @ evaluator.of(B)
    return evaluator.of(total, row, column) + entry_of(twice, row, column)


@term("L_{<0,1>}^{<2,3>}")
def log_total(evaluator: Evaluator, row: int, column: int, k: int, h: int) -> Numeric:
    """The sum of p_ij(n)·ln p_kh(n) over n ≥ 2, or the like integral."""
    return evaluator.log_total((row, column), (k, h))


@term(r"\Theta(<0>)")
def theta(evaluator: Evaluator, index: int) -> int:
    """Eq. (A.6)."""
    return int(index >= 1)


@term(r"\delta_{<0,1>}")
def delta(evaluator: Evaluator, first: int, second: int) -> int:
    return int(first == second)


@constant(r"\Delta\Sigma")
def entropy_production(evaluator: Evaluator) -> Numeric:
    return evaluator.flux_sum(Flow.all_pairs)


@constant(r"\Delta\tilde\Sigma")
def coarse_grained(evaluator: Evaluator) -> Numeric:
    return evaluator.flux_sum(Flow.coarse_pairs)


@constant(r"\Delta\Sigma_{\mathrm{DKL}}")
def irreversibility(evaluator: Evaluator) -> Numeric:
    return evaluator.irreversibility()


@constant(r"\Delta\Sigma^{\mathrm{min}}_{\mathrm{fit}}")
def fit(evaluator: Evaluator) -> Numeric:
    return evaluator.fit()


def fluxes(row: Operand, column: Operand) -> tuple[sp.Expr, sp.Expr]:
    """The flux from `column` to `row`, and the one back."""
    return a(row, column) * p(column), a(column, row) * p(row)


def class_passage(
    evaluator: Evaluator, to: int, through: int, source: int
) -> tuple[Array, Array, Array]:
    """The ways out of the class `through`, its block, and the ways into it in the steady state."""
    after, inside, before = (class_indices(evaluator.chain)[x - 1] for x in (to, through, source))
    matrix, p = evaluator.matrix, evaluator.stationary[before]
    entry = matrix[np.ix_(inside, before)] @ p / p.sum()
    return matrix[np.ix_(after, inside)].sum(axis=0), matrix[np.ix_(inside, inside)], entry


@term("p_{<0,1,2>}(<3>)")
def class_jump(
    evaluator: Evaluator, to: int, through: int, source: int, length: Numeric
) -> Numeric:
    """p_ijk(n) or p_ijk(t) between classes, as `theory.class_jumps` defines it."""
    exit_, block, entry = class_passage(evaluator, to, through, source)
    if evaluator.chain.continuous:
        stay = evaluator.exponential(block, length)
    elif cast(int, length) < 2:
        raise ZeroDivisionError  # it takes a step to enter the class, and one to leave it
    else:
        stay = np.linalg.matrix_power(block, cast(int, length) - 2)
    return exit_ @ stay @ entry


@term("a_{<0,1>}^{(<2>)}")
def channel_a(evaluator: Evaluator, row: int, column: int, channel: int) -> Numeric:
    """An entry's part in one channel. Channels are numbered from 0 in the order of their names."""
    network = evaluator.chain.network
    values = network.parallel.get((row - 1, column - 1), {})
    return evaluator.number(values.get(network.channel_names[channel], sp.S.Zero))


def channel_current(row: int, column: int, channel: int) -> sp.Expr:
    return channel_a(row, column, channel) * p(column) - channel_a(column, row, channel) * p(row)


def coarse_current(row: int, column: int) -> sp.Expr:
    return coarse_a(row, column) * coarse_p(column) - coarse_a(column, row) * coarse_p(row)


def current(row: Operand, column: Operand) -> sp.Expr:
    """The net flow from `column` to `row`."""
    forward, backward = fluxes(row, column)
    return forward - backward
