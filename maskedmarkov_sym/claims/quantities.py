"""The paper's symbols, each with its notation and its value on a chain."""

from typing import Any

import numpy as np
import sympy as sp

from ..model.chain import class_indices
from ..theory.excursions import escape, split
from ..theory.fluxes import lumped
from .language import constant, term
from .world import World

i, j, k, n, N, M = sp.symbols("i j k n N M", integer=True, positive=True)
d, e = sp.symbols("d l", integer=True, nonnegative=True)
t = sp.Symbol("t", positive=True)


@constant("K", integer=True, positive=True)
def K(world: World) -> int:
    return world.size


@constant("v", integer=True, positive=True)
def v(world: World) -> int:
    return world.visible


@constant("m", integer=True, positive=True)
def m(world: World) -> int:
    return world.size - world.visible


def _block(index: int, letter: str) -> Any:
    def meaning(world: World) -> Any:
        return split(world.matrix, world.visible)[index]

    meaning.__name__ = letter
    return constant(rf"\mathbf{{{letter}}}", matrix=True)(meaning)


V, B, C, H = (_block(index, letter) for index, letter in enumerate("VBCH"))


@constant(r"\mathbf{A}", matrix=True)
def A(world: World) -> Any:
    return world.matrix


@constant(r"\mathbf{I}", matrix=True)
def identity(world: World) -> Any:
    """Of the hidden block's size."""
    return np.eye(world.of(m), dtype=int).astype(object)


@constant(r"\mathbf{G}", matrix=True)
def G(world: World) -> Any:
    """The sum of all powers of H; for rates, the integral of exp(Ht)."""
    return world.inverse(escape(world.of(H), world.of(identity), world.chain.continuous))


@constant(r"\mathbf{p}_V", matrix=True)
def p_visible(world: World) -> Any:
    return world.stationary[: world.visible, None]


@constant(r"\mathbf{p}_H", matrix=True)
def p_hidden(world: World) -> Any:
    return world.stationary[world.visible :, None]


@constant(r"\mathbf{1}_V^\top", matrix=True)
def ones_visible(world: World) -> Any:
    return np.ones((1, world.visible), dtype=object)


@constant(r"\mathbf{1}_H^\top", matrix=True)
def ones_hidden(world: World) -> Any:
    return np.ones((1, world.of(m)), dtype=object)


def _at(array: Any, *indices: int) -> Any:
    """An entry, which is 0 outside the array."""
    inside = all(1 <= index <= size for index, size in zip(indices, array.shape))
    return array[tuple(index - 1 for index in indices)] if inside else 0


@term(r"\left[<0>\right]_{<1,2>}")
def entry(world: World, matrix: Any, row: int, column: int) -> Any:
    return _at(matrix, row, column)


@term("a_{<0,1>}")
def a(world: World, row: int, column: int) -> Any:
    return _at(world.matrix, row, column)


@term("p_{<0>}")
def p(world: World, state: int) -> Any:
    return _at(world.stationary, state)


@term(r"\pi_{<0>}")
def pi(world: World, state: int) -> Any:
    """Eq. (15)."""
    return world.of(p, state) / sum(world.stationary[: world.visible])


@term(r"\tilde p_{<0>}")
def coarse_p(world: World, state: int) -> Any:
    """State v + 1 is H."""
    return _at(lumped(np.diag(world.stationary), class_indices(world.chain)), state, state)


@term(r"\tilde a_{<0,1>}")
def coarse_a(world: World, row: int, column: int) -> Any:
    fluxes = lumped(world.matrix * world.stationary, class_indices(world.chain))
    return _at(fluxes, row, column) / world.of(coarse_p, column)


@term(r"\mathbf{H}^{<0>}\mathbf{B}", matrix=True)
def _reached(world: World, steps: int) -> Any:
    return world.of(H) @ world.of(_reached, steps - 1) if steps else world.of(B)


@term(r"\mathbf{P}(<0>)", matrix=True)
def P(world: World, steps: int) -> Any:
    if steps < 1:
        raise ZeroDivisionError  # a jump takes at least one step
    for fewer in range(0, steps - 2, 100):  # keeps the recursion shallow
        world.of(_reached, fewer)
    return world.of(V) if steps == 1 else world.of(C) @ world.of(_reached, steps - 2)


@term("p_{<0,1>}(<2>)")
def jump(world: World, row: int, column: int, steps: int) -> Any:
    return _at(world.of(P, steps), row, column)


@term(r"e^{<0> <1>}", matrix=True)
def propagator(world: World, matrix: Any, time: Any) -> Any:
    return world.exponential(matrix, time)


@term(r"\psi_{<0,1>}(<2>)")
def density(world: World, row: int, column: int, time: Any) -> Any:
    return _at(world.of(C) @ world.exponential(world.of(H), time) @ world.of(B), row, column)


@term("T_{<0,1>}")
def total(world: World, row: int, column: int) -> Any:
    """The sum of p_ij(n) over n ≥ 2, or the integral of ψ_ij."""
    return _at(world.of(C) @ world.of(G) @ world.of(B), row, column)


@term("N_{<0,1>}")
def duration(world: World, row: int, column: int) -> Any:
    """The sum of n·p_ij(n) over n ≥ 2."""
    twice = world.of(C) @ world.of(G) @ world.of(G) @ world.of(B)
    return world.of(total, row, column) + _at(twice, row, column)


@term("L_{<0,1>}^{<2,3>}")
def log_total(world: Any, row: int, column: int, *inner: int) -> Any:
    """The sum of p_ij(n)·ln p_kl(n) over n ≥ 2, or the like integral."""
    return world.log_total((row, column), inner)


@term(r"\Theta(<0>)")
def theta(world: World, index: int) -> int:
    """Eq. (A.6)."""
    return int(index >= 1)


def _entropy(name: str, notation: str) -> Any:
    def meaning(world: World) -> Any:
        return world.entropy(name)

    meaning.__name__ = name
    return constant(notation)(meaning)


entropy_production = _entropy("entropy_production", r"\Delta\Sigma")
irreversibility = _entropy("irreversibility", r"\Delta\Sigma_{\mathrm{DKL}}")
coarse_grained = _entropy("coarse_grained", r"\Delta\tilde\Sigma")
fit = _entropy("fit", r"\Delta\Sigma^{\mathrm{min}}_{\mathrm{fit}}")


def current(row: Any, column: Any) -> Any:
    """The net flow from `column` to `row`."""
    return a(row, column) * p(column) - a(column, row) * p(row)
