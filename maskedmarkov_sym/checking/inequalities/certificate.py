"""A certificate that a polynomial is not negative where its variables and some facts are not."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_mpoly

Powers: TypeAlias = tuple[int, ...]  # of the variables, in a monomial


class Square(NamedTuple):
    """(Σ c·√u)², for numbers c and monomials u, such that no root is left in it."""

    coefficients: tuple[fmpq, ...]
    monomials: tuple[Powers, ...]


class Multiple(NamedTuple):
    """One of the facts, times a monomial."""

    fact: int
    by: Powers


Certificate: TypeAlias = dict[Square | Multiple, fmpq]  # the weight of each part


def is_valid(certificate: Certificate, target: fmpq_mpoly, facts: Sequence[fmpq_mpoly]) -> bool:
    """Whether no coefficient of the target is negative, once the parts are taken off."""
    monomial, rest = target.context().term, target
    for part, weight in certificate.items():
        if weight < 0:
            return False
        if isinstance(part, Multiple):
            rest = rest - monomial(weight, part.by) * facts[part.fact]
            continue
        for (a, u), (b, v) in product(zip(*part), repeat=2):
            if any((i + j) % 2 for i, j in zip(u, v)):
                return False
            rest = rest - monomial(weight * a * b, tuple((i + j) // 2 for i, j in zip(u, v)))
    return all(coefficient >= 0 for coefficient in rest.coeffs())
