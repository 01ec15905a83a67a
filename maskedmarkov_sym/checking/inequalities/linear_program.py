"""Search for a certificate by linear programming. What is found must still be checked."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, islice

import numpy as np
from flint import fmpq

from ...arithmetic.kinds import Array, Floats
from ...clock import Clock
from .certificate import Certificate, Multiple, Powers, Square

_MOST_TERMS, _MOST_PARTS, _SECONDS = 2000, 40_000, 10
_LARGEST_DENOMINATOR = 10**6
Terms = dict[Powers, fmpq]


def find_certificate(wanted: Terms, known: list[Terms]) -> Certificate | None:
    """The simplex method ends at a vertex, whose weights are mostly simple fractions."""
    if len(wanted) > _MOST_TERMS:
        return None
    parts = dict(islice(_multiples(wanted, known), _MOST_PARTS))
    monomials = sorted({*wanted, *(x for terms in parts.values() for x in terms)})
    parts |= islice(
        _squares(monomials if len(monomials) <= _MOST_TERMS else [*wanted]), _MOST_PARTS
    )
    entries = [(x, k, c) for k, terms in enumerate(parts.values()) for x, c in terms.items()]
    if not entries or any(
        c.height_bits() > 200 for c in (*wanted.values(), *(x[2] for x in entries))
    ):
        return None
    from scipy import optimize, sparse

    row = {x: k for k, x in enumerate(monomials)}
    rows, columns, values = zip(*((row[x], k, float(c)) for x, k, c in entries))
    found = optimize.linprog(
        np.ones(len(parts)),
        A_ub=sparse.csc_array((values, (rows, columns)), (len(row), len(parts))),
        b_ub=[float(wanted.get(x, 0)) for x in monomials],
        method="highs-ds",
        options={"time_limit": min(_SECONDS, max(Clock().seconds_left(), 0))},
    )
    if not found.success:
        return None
    return {part: x for part, x in zip(parts, fractions(found.x, _LARGEST_DENOMINATOR)) if x > 0}


def fractions(values: Floats, largest_denominator: int) -> Array:
    """The nearest ones."""
    found = (Fraction(float(x)).limit_denominator(largest_denominator) for x in values.flat)
    return np.array([fmpq(*x.as_integer_ratio()) for x in found], object).reshape(values.shape)


def _multiples(wanted: Terms, facts: list[Terms]) -> Iterator[tuple[Square | Multiple, Terms]]:
    """Those that have a negative term where the target has one."""
    negative = np.array([x for x, c in wanted.items() if c < 0])
    for k, fact in enumerate(facts):
        shifts = (x for term, c in fact.items() if c < 0 for x in (negative - term).tolist())
        for by in sorted({tuple(x) for x in shifts if min(x) >= 0}):
            yield Multiple(k, by), {tuple(map(sum, zip(x, by))): c for x, c in fact.items()}


def _squares(monomials: list[Powers]) -> Iterator[tuple[Square | Multiple, Terms]]:
    """The squares (√u − √v)² whose three terms are all among the monomials."""
    present = {*monomials}
    for alike in alike_in_parity(monomials):
        for u, v in combinations(alike, 2):
            if (root := root_of(u, v)) in present:
                yield Square((fmpq(1), fmpq(-1)), (u, v)), {u: fmpq(1), v: fmpq(1), root: fmpq(-2)}


def alike_in_parity(monomials: list[Powers]) -> list[list[Powers]]:
    """Within each group, the root of a product is a monomial."""
    groups = defaultdict(list)
    for x in monomials:
        groups[tuple(k % 2 for k in x)].append(x)
    return [*groups.values()]


def root_of(u: Powers, v: Powers) -> Powers:
    return tuple((i + j) // 2 for i, j in zip(u, v))
