"""Whole trajectories as variables. Their probabilities come from enumeration alone."""

import math
from collections.abc import Iterator
from itertools import pairwise, product

from ..quantities import symbols as q
from ..quantities.evaluators.evaluator import Assignment, Evaluator, Numeric
from ..quantities.statements import named, term

Path = tuple[int, ...]
Jumps = tuple[Path, Path]  # the visible states, and the steps between them
_LONGEST_JUMP = 3


def _sequences(largest: int, length: int) -> Iterator[Path]:
    return product(range(1, largest + 1), repeat=length)


def _jumps(evaluator: Evaluator, at: Assignment) -> Iterator[Jumps]:
    return product(_sequences(evaluator.visible, at[q.M] + 1), _sequences(_LONGEST_JUMP, at[q.M]))


z = named("z", "z_{1:N}")  # a path through all states
z.domain = lambda evaluator, at: _sequences(evaluator.size, at[q.N])
x = named("x_path", "x_{1:N}")  # a record, in which v + 1 stands for H
x.domain = lambda evaluator, at: _sequences(evaluator.visible + 1, at[q.N])
s = named("s", r"\{x_k, n_k\}")  # a record as a sequence of M jumps
s.domain = _jumps


def _masked(evaluator: Evaluator, path: Path) -> Path:
    return tuple(min(state, evaluator.visible + 1) for state in path)


def _arrival(evaluator: Evaluator, state: int, steps: int) -> Path:
    """What a jump of this many steps adds to the record."""
    return (evaluator.visible + 1,) * (steps - 1) + (state,)


def _weight(evaluator: Evaluator, path: Path) -> Numeric:
    return math.prod(evaluator.matrix[to - 1, source - 1] for source, to in pairwise(path))


def _behind(evaluator: Evaluator, record: Path) -> Iterator[Path]:
    """The paths that give a record."""
    hidden = range(evaluator.visible + 1, evaluator.size + 1)
    return product(*(hidden if seen > evaluator.visible else [seen] for seen in record))


@term(r"\bar <0>")
def reverse(evaluator: Evaluator, path: Path) -> Path:
    return path[::-1]


@term("p(<0>)")
def path_probability(evaluator: Evaluator, path: Path) -> Numeric:
    return _weight(evaluator, path) * evaluator.of(q.p, path[0])


@term("p(<0>)")
def record_probability(evaluator: Evaluator, record: Path) -> Numeric:
    if record[0] > evaluator.visible:
        return sum(evaluator.of(path_probability, path) for path in _behind(evaluator, record))
    return sum(_weight(evaluator, path) for path in _behind(evaluator, record)) * evaluator.of(
        q.p, record[0]
    )


@term("p(<0> | <1>)")
def emission(evaluator: Evaluator, record: Path, path: Path) -> int:
    return int(record == _masked(evaluator, path))


@term("p(x_<2> | z_<2>)")
def one_emission(evaluator: Evaluator, record: Path, path: Path, time: int) -> int:
    return int(record[time - 1] == _masked(evaluator, path)[time - 1])


@term("p(<0>, <1>)")
def joint(evaluator: Evaluator, record: Path, path: Path) -> Numeric:
    return evaluator.of(path_probability, path) if record == _masked(evaluator, path) else 0


@term("p(<0> | <1>)")
def posterior(evaluator: Evaluator, path: Path, record: Path) -> Numeric:
    return evaluator.of(joint, record, path) / evaluator.of(record_probability, record)


@term(r"n[<1> \to <0>]")
def pair_probability(evaluator: Evaluator, to: int, source: int) -> Numeric:
    return evaluator.of(record_probability, (source, to))


@term("p_{<0,1>}(<2>)")
def enumerated(evaluator: Evaluator, to: int, source: int, steps: int) -> Numeric:
    """The jump probability as the paper defines it: a sum over hidden paths."""
    between = _behind(evaluator, (evaluator.visible + 1,) * (steps - 1))
    return sum(_weight(evaluator, (source, *hidden, to)) for hidden in between)


@term("x_{1:N}")
def spelled(evaluator: Evaluator, jumps: Jumps) -> Path:
    """The record that a sequence of jumps stands for, Eq. (13)."""
    (first, *states), waits = jumps
    arrivals = (_arrival(evaluator, state, wait) for state, wait in zip(states, waits))
    return sum(arrivals, (first,))


@term("x_{<1>}")
def state(evaluator: Evaluator, jumps: Jumps, index: int) -> int:
    return jumps[0][index - 1]


@term("n_{<1>}")
def wait(evaluator: Evaluator, jumps: Jumps, index: int) -> int:
    return jumps[1][index - 1]
