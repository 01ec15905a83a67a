"""The algebra of square matrices of one size, derived from the sums behind their entries.

The kernel's product has brackets, and only numbers can be equal. So two matrices count as the same
if all of their entries are, and that brackets may be dropped is a theorem.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from typing import NamedTuple

import sympy as sp

from ...kernel import axioms
from ...kernel.language import Whenever, entry, equal, number, power, times, width
from ...kernel.theorems import Theorem
from ...quantities.statements import Operand, Relation, between, relation
from ...quantities.symbols import i, j, k
from . import matrices, sums
from .matrices import h
from .proof import Proof

X, Y, Z, W = sp.symbols("X Y Z W", commutative=False)
_SIZE = axioms.last


def product(*factors: sp.Expr) -> sp.Expr:
    """A product in which SymPy cancels nothing."""
    return reduce(times, factors)


def entries(left: sp.Expr, right: sp.Expr) -> Relation:
    return relation(entry(left, i, j), entry(right, i, j))


def same(left: sp.Expr, right: sp.Expr, size: Operand) -> Whenever:
    return Whenever((i, j), (*between(1, i, size), *between(1, j, size)), entries(left, right))


class Equation(NamedTuple):
    """Two matrices, and the theorem that they are the same."""

    left: sp.Expr
    right: sp.Expr
    theorem: Theorem


class Algebra(NamedTuple):
    """Calculates with matrices whose width the proof knows to be `size`."""

    proof: Proof
    size: sp.Expr

    def given(self, left: sp.Expr, right: sp.Expr, *reasons: Theorem) -> Equation:
        """From theorems about all entries, which add up to the equation."""
        goal = same(left, right, self.size)
        theorem = self.proof.by(goal, lambda inner: [inner.instance(x, i, j) for x in reasons])
        return Equation(_normal(left), _normal(right), theorem)

    def derived(self, left: sp.Expr, right: sp.Expr, *rules: Equation) -> Equation:
        """Both sides become one product if each rule in turn replaces its left side everywhere."""
        links = (x for side in (left, right) for x in self._rewritten(_normal(side), rules))
        return self.given(left, right, *links)

    def step(self, text: str, left: sp.Expr, right: sp.Expr, *rules: Equation) -> Equation:
        """`derived`, as a step that the reader is shown."""
        found = self.derived(left, right, *rules)
        goal = same(left, right, self.size)
        shown = self.proof.general_step(text, goal, lambda x: x.instance(found.theorem, i, j))
        return found._replace(theorem=shown)

    def next_power(self, base: sp.Expr, exponent: Operand) -> Equation:
        """X^(n+1) = X^n X."""
        sides = power(base, exponent + 1), times(power(base, exponent), base)
        bindings = {axioms.X: base, axioms.n: exponent, axioms.i: i, axioms.j: j}
        theorem = self.proof.by(same(*sides, self.size), lambda x: x.axiom("next power", bindings))
        return Equation(_normal(sides[0]), _normal(sides[1]), theorem)

    def _use(self, lemma: Theorem, values: Sequence[sp.Expr], *reasons: Theorem) -> Theorem:
        widths = (x for value in values for x in matrices.width_of(self.proof, value))
        bindings = dict(zip((X, Y, Z, W), values)) | {_SIZE: self.size}
        return self.proof.use(lemma, bindings, *reasons, *widths)

    def _multiplied(self, first: Equation, second: Equation) -> Equation:
        known = first.theorem, second.theorem
        theorem = self._use(_factorwise(), (*first[:2], *second[:2]), *known)
        return Equation(times(first.left, second.left), times(first.right, second.right), theorem)

    def _flattened(self, matrix: sp.Expr) -> Equation:
        """The same factors, multiplied from the left, and without powers 0."""
        if not isinstance(matrix, times) or matrix == product(*_factors(matrix) or [matrix]):
            return self.given(matrix, matrix)
        parts = self._multiplied(*map(self._flattened, matrix.args))
        left, right = parts.right.args
        if _is_unit(right):
            link = self._use(_unit(on_the_right=True), (left, right.args[0]))
            return self.given(matrix, left, parts.theorem, link)
        if _is_unit(left):
            link = self._use(_unit(on_the_right=False), (right, left.args[0]))
            return self.given(matrix, right, parts.theorem, link)
        if not isinstance(right, times):
            return parts
        rest = self._flattened(product(left, *right.args))
        link = self._use(_associative(), (left, *right.args))
        return self.given(matrix, rest.right, parts.theorem, link, rest.theorem)

    def _rewritten(self, matrix: sp.Expr, rules: Sequence[Equation]) -> Iterator[Theorem]:
        yield self._flattened(matrix).theorem
        word = _factors(matrix)
        for rule in rules:
            old = _factors(rule.left)
            while places := [x for x in range(len(word)) if word[x : x + len(old)] == old]:
                before, after, change = word[: places[0]], word[places[0] + len(old) :], rule
                if before:
                    change = self._multiplied(self._flattened(product(*before)), change)
                for factor in after:
                    change = self._multiplied(change, self._flattened(factor))
                yield from (change.theorem, *(self._flattened(x).theorem for x in change[:2]))
                word = _factors(change.right)


def _normal(matrix: sp.Expr) -> sp.Expr:
    return number(entry(matrix, 1, 1)).args[0]


def _is_unit(matrix: sp.Expr) -> bool:
    return isinstance(matrix, power) and matrix.args[1] == 0


def _factors(matrix: sp.Expr) -> list[sp.Expr]:
    if isinstance(matrix, times):
        return [x for part in matrix.args for x in _factors(part)]
    return [] if _is_unit(matrix) else [matrix]


def _lemma(
    sides: tuple[sp.Expr, sp.Expr], reason: Callable[[Proof], Iterator[Theorem]], *known: Whenever
) -> Theorem:
    widths = (equal(width(x), _SIZE) for x in (X, Y))
    return Proof(*widths, *known).by(same(*sides, _SIZE), reason)


def _written_out(proof: Proof, matrix: sp.Expr, row: Operand = i, column: Operand = j) -> Theorem:
    return matrices.product_entry(proof, matrix.args[0], matrix.args[1], row, column, _SIZE)


@cache
def _factorwise() -> Theorem:
    """XZ = YW, if X = Y and Z = W."""
    sides, known = (times(X, Z), times(Y, W)), (same(X, Y, _SIZE), same(Z, W, _SIZE))

    def reasons(proof: Proof) -> Iterator[Theorem]:
        yield from (written := [_written_out(proof, x) for x in sides])
        goal = equal(*(x.conclusion.args[1] for x in written))
        yield sums.termwise(
            proof, goal, k, lambda x: (x.instance(known[0], i, k), x.instance(known[1], k, j))
        )

    return _lemma(sides, reasons, *known)


@cache
def _associative() -> Theorem:
    """X(YZ) = (XY)Z."""
    sides = times(X, times(Y, Z)), product(X, Y, Z)

    def reasons(proof: Proof) -> Iterator[Theorem]:
        factors = entry(X, i, h), entry(Y, h, k), entry(Z, k, j)
        both = sums.regrouped(proof, *factors, (h, 1, _SIZE), (k, 1, _SIZE))
        first, second = (_written_out(proof, x) for x in sides)
        by_h, by_k = map(
            equal, (x.conclusion.args[1] for x in (first, second)), both.conclusion.args
        )
        yield from (both, first, second)
        yield sums.termwise(proof, by_h, h, lambda x: _written_out(x, times(Y, Z), h, j))
        yield sums.termwise(proof, by_k, k, lambda x: _written_out(x, times(X, Y), i, k))

    return _lemma(sides, reasons)


@cache
def _unit(on_the_right: bool) -> Theorem:
    """XY⁰ = X, or Y⁰X = X."""
    whole = times(X, power(Y, 0)) if on_the_right else times(power(Y, 0), X)

    def reasons(proof: Proof) -> Iterator[Theorem]:
        yield (written := _written_out(proof, whole))
        position = j if on_the_right else i
        yield from matrices.with_identity(
            proof, written.conclusion.args[1], Y, position, on_the_right
        )

    return _lemma((whole, X), reasons)
