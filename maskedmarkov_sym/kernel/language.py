"""Terms and facts, and the one function that brings them into normal form.

A term is a real number or a matrix. In normal form a number is an expanded polynomial in variables
and inert functions. SymPy is trusted with such polynomials only. It never sees a quotient, a
logarithm or a sum, and of a symbol's assumptions only "integer" and "commutative" count.

Every function has a value everywhere. Nothing is known about 1/0, ln 0 or a divergent series, but
each is some number, so that 0·ln 0 = 0. An empty sum is 0, and an empty product 1.

Only the exact types listed in `_TYPES` are read. A subclass could pass for two relations at once,
or change its value during a substitution.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple, TypeAlias, TypeVar, cast

import sympy as sp

Function = TypeVar("Function", bound="Inert")


class Rejected(Exception):
    """A rule does not apply, or an expression is outside the language."""


class Named(sp.Symbol):  # type: ignore[misc]
    """A symbol that equals none of a user's. The kernel reads none of these attributes."""

    notation: str
    meaning: Callable[..., object] | None  # a quantity has one, and a variable has none
    domain: Callable[..., Iterable[object]]  # a variable's values, given evaluator and assignment


class Inert(sp.Function):  # type: ignore[misc]
    """A function that SymPy leaves alone. Only hypotheses can say what it means."""

    notation: str
    meaning: Callable[..., object]
    is_commutative = True
    is_number = False  # or SymPy would look for a function of this name in mpmath


class Fixed(Inert):
    """A function whose meaning the axioms rely on, so that nothing may be put in its place."""


_SYMBOLS = sp.Symbol, sp.Dummy, Named
_FRACTIONS = sp.Rational, sp.Integer, *map(type, (sp.S.Zero, sp.S.One, -sp.S.One, sp.S.Half))
_OPERATIONS = sp.Add, sp.Mul, sp.Pow, sp.log, sp.Sum, sp.Product
_TYPES = {id(x): x for x in (*_SYMBOLS, *_FRACTIONS, *_OPERATIONS)}  # == can be overridden


def _declared(name: str, base: type[Function], matrix: bool) -> type[Function]:
    head = type(name, (base,), {"is_commutative": not matrix})
    _TYPES[id(head)] = head
    return head


def function(name: str, matrix: bool = False) -> type[Inert]:
    """A new function, whose values are numbers or matrices. There is no other way to get one."""
    return _declared(name, Inert, matrix)


def _fixed(name: str, matrix: bool = False) -> type[Fixed]:
    return _declared(name, Fixed, matrix)


inverse, ln, entry, width = map(_fixed, ("inverse", "ln", "entry", "width"))
times, power = _fixed("times", matrix=True), _fixed("power", matrix=True)
# The first argument of these is a bound variable, and the second is the body that it occurs in.
finite_sum, finite_product, series = map(_fixed, ("finite_sum", "finite_product", "series"))
for_all = _fixed("for_all")
equal, at_least, greater, implies, converges = map(
    _fixed, ("equal", "at_least", "greater", "implies", "converges")
)
RELATIONS = {"==": equal, ">=": at_least, ">": greater}
_FACTS = (*RELATIONS.values(), implies, converges, for_all)
_BINDERS = finite_sum, finite_product, series, for_all


class Relation(NamedTuple):
    """An equation or an inequality. `kind` is one of ==, >=, <=, > and <."""

    left: sp.Expr
    right: sp.Expr
    kind: str = "=="

    @property
    def sides(self) -> tuple[sp.Expr, sp.Expr]:
        return self.left, self.right

    @property
    def difference(self) -> sp.Expr:
        return self.left - self.right

    @property
    def is_strict(self) -> bool:
        return self.kind in ("<", ">")

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return {x for side in self.sides for x in side.free_symbols}

    def has(self, *parts: sp.Expr) -> bool:
        return any(side.has(*parts) for side in self.sides)

    def at(self, values: Mapping[sp.Expr, sp.Expr | int]) -> "Relation":
        """With symbols replaced, all at once."""
        values = {old: sp.sympify(new, strict=True) for old, new in values.items()}
        return Relation(self.left.xreplace(values), self.right.xreplace(values), self.kind)


class Whenever(NamedTuple):
    """For all values of the variables that meet the conditions, the conclusion holds."""

    variables: tuple[sp.Symbol, ...]
    conditions: "tuple[Fact, ...]"
    conclusion: "Fact"


Fact: TypeAlias = Relation | Whenever | Fixed
# A term for a variable, or a Lambda for a function.
Bindings: TypeAlias = Mapping[sp.Symbol | type[Inert], sp.Expr | int]


def fact(stated: Fact, bindings: Bindings | None = None) -> Fixed:
    """The normal form of a fact, with some variables and functions replaced, all at once."""
    if type(stated) is Relation:
        left, right, kind = stated
        if type(kind) is not str or kind not in ("==", ">=", "<=", ">", "<"):
            raise Rejected(f"{kind} is no relation")
        if "<" in kind:
            left, right, kind = right, left, kind.replace("<", ">")
        return fact(RELATIONS[kind](left, right), bindings)
    if type(stated) is Whenever:
        tree = fact(stated.conclusion)
        for condition in reversed(stated.conditions):
            tree = implies(fact(condition), tree)
        for variable in reversed(stated.variables):
            tree = for_all(variable, tree)
        return fact(tree, bindings)
    return cast(Fixed, _of_sort("fact", _normal(_own(stated), _checked(bindings or {}))))


def number(expr: sp.Expr | int, bindings: Bindings | None = None) -> sp.Expr:
    """The same for a number."""
    return _of_sort("number", _normal(_own(expr), _checked(bindings or {})))


def _own(expr: object) -> sp.Expr:
    """The expression, if all its parts are of the language's own types."""
    found = sp.Integer(expr) if type(expr) is int else expr
    pending = [found]
    while pending:
        part = pending.pop()
        if id(type(part)) not in _TYPES and type(part) is not sp.Tuple and part is not sp.oo:
            raise Rejected(f"{part} is outside the kernel's language")
        pending += cast(sp.Basic, part).args
    return found


def is_whole(expr: sp.Expr) -> bool:
    """Whether a normal form is a polynomial in integer variables, with whole coefficients."""
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return all(map(is_whole, expr.args))
    return bool(expr.is_Integer or (expr.is_Symbol and expr.is_integer))


def _sort(expr: sp.Expr) -> str:
    return "fact" if isinstance(expr, _FACTS) else "number" if expr.is_commutative else "matrix"


def _of_sort(sort: str, expr: sp.Expr) -> sp.Expr:
    if _sort(expr) != sort:
        raise Rejected(f"{expr} is no {sort}")
    return expr


_Pairs: TypeAlias = tuple[tuple[Hashable, sp.Expr], ...]  # later ones count


def _checked(bindings: Bindings) -> _Pairs:
    """A variable takes only a term of its own sort, and a free function only a Lambda."""
    pairs: list[tuple[Hashable, sp.Expr]] = []
    for old, new in bindings.items():
        if id(type(old)) in map(id, _SYMBOLS):
            new = _of_sort(_sort(old), _normal(_own(new), ()))
            allowed = is_whole(new) or not old.is_integer
        elif allowed := type(new) is sp.Lambda and id(old) in _TYPES and old.__base__ is Inert:
            _own(sp.Tuple(*cast(sp.Lambda, new).args))
        if not allowed:
            raise Rejected(f"{new} cannot stand for {old}")
        pairs.append((cast(Hashable, old), new))
    return tuple(pairs)


@lru_cache(maxsize=1 << 16)
def _normal(expr: sp.Expr, pairs: _Pairs) -> sp.Expr:
    bindings = dict(pairs)
    if expr.is_Rational or expr.is_Symbol:
        return bindings.get(expr, expr)
    if isinstance(expr, _BINDERS):
        return _binder(expr, pairs)
    if isinstance(expr, sp.Sum | sp.Product):
        return _normal(reduce(_over_range(type(expr)), expr.limits, expr.function), pairs)
    parts = [_normal(x, pairs) for x in expr.args]
    if not expr.is_commutative and (expr.is_Mul or expr.is_Pow):
        return _normal(reduce(times, parts) if expr.is_Mul else power(*parts), ())
    if expr.is_Add:
        return sp.Add(*(_of_sort("number", x) for x in parts))
    if expr.is_Mul:
        return _expanded(parts)
    if expr.is_Pow and expr.exp.is_Integer:
        base = parts[0] if expr.exp >= 0 else _application(inverse, parts[:1])
        return _expanded([base] * abs(int(expr.exp)))
    if expr.func in bindings:
        body = bindings[expr.func]
        inside = _checked(dict(zip(body.variables, parts, strict=True)))
        return _of_sort(_sort(expr), _normal(body.expr, inside))
    if isinstance(expr, Inert | sp.log):
        return _application(ln if isinstance(expr, sp.log) else expr.func, parts)
    raise Rejected(f"{expr} is outside the kernel's language")


def _expanded(factors: Sequence[sp.Expr]) -> sp.Expr:
    sums = (sp.Add.make_args(_of_sort("number", x)) for x in factors)
    return sp.Add(*(sp.Mul(*terms) for terms in product(*sums)))


_ARGUMENTS = {
    **dict.fromkeys([inverse, ln], ("number",)),
    **dict.fromkeys([*RELATIONS.values(), converges], ("number", "number")),
    entry: ("matrix", "number", "number"),
    width: ("matrix",),
    times: ("matrix", "matrix"),
    power: ("matrix", "number"),
    implies: ("fact", "fact"),
}


def _application(head: type[Inert], parts: Sequence[sp.Expr]) -> sp.Expr:
    sorts = tuple(map(_sort, parts))
    if sorts != _ARGUMENTS.get(head, tuple(x for x in sorts if x != "fact")):
        raise Rejected(f"{head} cannot take {parts}")
    if head is converges and not isinstance(parts[0], series):
        raise Rejected(f"{parts[0]} is no series")
    return head(*parts)


def _over_range(kind: type[sp.Sum]) -> Callable[[sp.Expr, sp.Tuple], sp.Expr]:
    def bind(body: sp.Expr, limits: sp.Tuple) -> sp.Expr:
        index, first, last = limits
        if kind is sp.Sum and last is sp.oo:
            return series(index, body, first)
        return (finite_sum if kind is sp.Sum else finite_product)(index, body, first, last)

    return bind


def _binder(expr: Fixed, pairs: _Pairs) -> sp.Expr:
    """The bound variable is renamed #h, where h exceeds every such number in its body.

    So the names of bound variables make no difference, and no variable is captured.
    """
    variable, body, *ends = expr.args
    ends = [_normal(x, pairs) for x in ends]
    is_index = expr.func is not for_all
    if not variable.is_Symbol or _sort(variable) != "number":
        raise Rejected(f"{variable} cannot be bound")
    if is_index and not all(map(is_whole, (variable, *ends))):
        raise Rejected(f"the range of {expr} is not one of integers")
    kind = {"integer": True} if variable.is_integer else {}
    fresh = sp.Dummy(**kind)
    body = _of_sort("number" if is_index else "fact", _normal(body, (*pairs, (variable, fresh))))
    height = max((int(x.name[1:]) for x in body.free_symbols if x.name[0] == "#"), default=0)
    renamed = sp.Symbol(f"#{height + 1}", **kind)
    return expr.func(renamed, body.xreplace({fresh: renamed}), *ends)
