"""Whole trajectories as variables. Their probabilities come from enumeration alone."""

import math
from itertools import pairwise, product
from typing import Any

from . import quantities as q
from .language import named, term
from .world import Values, World

Path = tuple[int, ...]
Jumps = tuple[Path, Path]  # the visible states, and the steps between them
LONGEST_JUMP = 3

z = named("z", "z_{1:N}")
z.domain = lambda world, values: product(range(1, world.size + 1), repeat=values[q.N])
x = named("x_path", "x_{1:N}")  # v + 1 stands for H
x.domain = lambda world, values: product(range(1, world.visible + 2), repeat=values[q.N])
s = named("s", r"\{x_k, n_k\}")


def _jumps(world: World, values: Values) -> Any:
    states = product(range(1, world.visible + 1), repeat=values[q.M] + 1)
    return product(states, product(range(1, LONGEST_JUMP + 1), repeat=values[q.M]))


s.domain = _jumps


def _masked(world: World, path: Path) -> Path:
    return tuple(min(state, world.visible + 1) for state in path)


def _weight(world: World, path: Path) -> Any:
    return math.prod(world.matrix[to - 1, source - 1] for source, to in pairwise(path))


def _behind(world: World, record: Path) -> Any:
    """The paths that give a record."""
    hidden = range(world.visible + 1, world.size + 1)
    return product(*(hidden if seen > world.visible else [seen] for seen in record))


@term(r"\bar <0>")
def reverse(world: World, path: Path) -> Path:
    return path[::-1]


@term("p(<0>)")
def path_probability(world: World, path: Path) -> Any:
    return _weight(world, path) * world.of(q.p, path[0])


@term("p(<0>)")
def record_probability(world: World, record: Path) -> Any:
    if record[0] > world.visible:
        return sum(world.of(path_probability, path) for path in _behind(world, record))
    return sum(_weight(world, path) for path in _behind(world, record)) * world.of(q.p, record[0])


@term("p(<0> | <1>)")
def emission(world: World, record: Path, path: Path) -> int:
    return int(record == _masked(world, path))


@term("p(x_<2> | z_<2>)")
def one_emission(world: World, record: Path, path: Path, time: int) -> int:
    return int(record[time - 1] == _masked(world, path)[time - 1])


@term("p(<0>, <1>)")
def joint(world: World, record: Path, path: Path) -> Any:
    return world.of(path_probability, path) if record == _masked(world, path) else 0


@term("p(<0> | <1>)")
def posterior(world: World, path: Path, record: Path) -> Any:
    return world.of(joint, record, path) / world.of(record_probability, record)


@term(r"n[<1> \to <0>]")
def pair_probability(world: World, to: int, source: int) -> Any:
    return world.of(record_probability, (source, to))


@term("p_{<0,1>}(<2>)")
def enumerated(world: World, to: int, source: int, steps: int) -> Any:
    """The jump probability as the paper defines it: a sum over hidden paths."""
    record = (source, *[world.visible + 1] * (steps - 1), to)
    return sum(_weight(world, path) for path in _behind(world, record))


@term("x_{1:N}")
def spelled(world: World, jumps: Jumps) -> Path:
    """The record that a sequence of jumps stands for, Eq. (13)."""
    (first, *states), waits = jumps
    hidden = [[*[world.visible + 1] * (wait - 1), state] for state, wait in zip(states, waits)]
    return (first, *(label for piece in hidden for label in piece))


@term("x_{<1>}")
def state(world: World, jumps: Jumps, index: int) -> int:
    return jumps[0][index - 1]


@term("n_{<1>}")
def wait(world: World, jumps: Jumps, index: int) -> int:
    return jumps[1][index - 1]
