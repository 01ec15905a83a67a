"""Every axiom holds for small numbers, matrices and sequences, by an interpreter of our own."""

import math
import random
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest

from maskedmarkov_sym.kernel import axioms
from maskedmarkov_sym.kernel.language import at_least, fact, implies

FAR = 8  # every sequence is 0 from here on, even when it is shifted


def matrix_entry(matrix, i, j):
    return matrix[i - 1, j - 1] if 0 < i <= len(matrix) and 0 < j <= len(matrix) else 0


MEANINGS = {
    "Add": lambda *x: sum(x),
    "Mul": lambda *x: math.prod(x),
    "Pow": pow,
    "inverse": lambda x: 1 / Fraction(x) if x else 7,
    "ln": lambda x: math.log(x) if x > 0 else 7,
    "entry": matrix_entry,
    "width": len,
    "times": np.matmul,
    "power": lambda x, n: np.linalg.matrix_power(x, abs(n)),
    "equal": lambda x, y: abs(x - y) < 1e-12,
    "converges": lambda x, y: x == y,
    "at_least": lambda x, y: x >= y,
    "greater": lambda x, y: x > y,
    "implies": lambda x, y: y or not x,
}


def value(expr, at):
    name = type(expr).__name__
    if expr.is_Atom:
        return int(expr) if expr.is_Integer else at[expr]
    if name in MEANINGS:
        return MEANINGS[name](*(value(x, at) for x in expr.args))
    if name in "EFG":
        return at[name][value(expr.args[0], at)]
    variable, body, *ends = expr.args
    first, last = [*(value(x, at) for x in ends), FAR][:2] if ends else (-FAR, FAR)
    terms = (value(body, at | {variable: k}) for k in range(first, last + 1))
    return {"for_all": all, "finite_product": math.prod}.get(name, sum)(terms)


def drawn(rng):
    at = {x: rng.randint(-1, 3) for x in (axioms.i, axioms.j, axioms.n, axioms.first, axioms.last)}
    at |= {x: Fraction(rng.randint(-3, 6), 2) for x in (axioms.x, axioms.y, axioms.z, axioms.c)}
    at |= {x: np.reshape(rng.choices(range(-3, 4), k=9), (3, 3)) for x in (axioms.X, axioms.Y)}
    at |= {x: defaultdict(int, {k: rng.randint(-1, 2) for k in range(-1, 4)}) for x in "FG"}
    at["E"] = defaultdict(int, {k: at[axioms.c] * at["F"][k] + at["G"][k] for k in range(-1, 4)})
    return at


def outcomes(stated):
    """The conclusion, wherever the conditions hold. One that only names a value is made to."""
    rng = random.Random(0)
    for _ in range(400):
        at, rest = drawn(rng), fact(stated)
        while isinstance(rest, implies):
            condition, rest = rest.args
            if type(condition).__name__ in ("equal", "converges"):
                free, other = sorted(condition.args, key=lambda x: not x.is_Symbol)
                at[free] = value(other, at)
            if not value(condition, at):
                break
        else:
            yield bool(value(rest, at))


@pytest.mark.parametrize("name", axioms.AXIOMS)
def test_an_axiom_holds(name):
    found = list(outcomes(axioms.AXIOMS[name]))
    assert len(found) > 10
    assert all(found)


def test_a_false_axiom_would_be_seen():
    assert not all(outcomes(at_least(axioms.x * axioms.x, axioms.x)))
