"""What the kernel takes for granted. None of it speaks of Markov chains.

Each axiom holds for all real x, y, z and c, integers i, j, n, `first` and `last`, matrices X and Y,
and functions E, F and G.
"""

import sympy as sp

from .language import (
    Fact,
    Whenever,
    at_least,
    converges,
    entry,
    equal,
    function,
    greater,
    inverse,
    ln,
    power,
    times,
    width,
)

x, y, z, c = sp.symbols("x y z c")
i, j, k, n, first, last = sp.symbols("i j k n first last", integer=True)
X, Y = sp.symbols("X Y", commutative=False)
E, F, G = map(function, "EFG")


def _if(*facts: Fact) -> Whenever:
    """The last fact follows from those before it."""
    return Whenever((), facts[:-1], facts[-1])


def _sum(term: sp.Expr, start: sp.Expr = first, end: sp.Expr = sp.oo) -> sp.Expr:
    return sp.Sum(term, (k, start, end))


def _product(end: sp.Expr) -> sp.Expr:
    return sp.Product(F(k), (k, first, end))


def _for_each_term(conclusion: Fact) -> Whenever:
    return Whenever((k,), (at_least(k, first),), conclusion)


_BOUNDED = Whenever((n,), (at_least(n, first),), at_least(c, _sum(F(k), end=n)))
_INSIDE = (
    equal(width(X), last),
    at_least(i, 1),
    at_least(last, i),
    at_least(j, 1),
    at_least(last, j),
)

AXIOMS: dict[str, Fact] = {
    # The order of the numbers
    "antisymmetry": _if(at_least(x, y), at_least(y, x), equal(x, y)),
    "no integer between": _if(greater(i, j), at_least(i, j + 1)),
    "product not negative": _if(at_least(x, 0), at_least(y, 0), at_least(x * y, 0)),
    "product positive": _if(greater(x, 0), greater(y, 0), greater(x * y, 0)),
    "inverse": _if(greater(x * x, 0), equal(x * inverse(x), 1)),
    # The logarithm
    "logarithm of a product": _if(greater(x, 0), greater(y, 0), equal(ln(x * y), ln(x) + ln(y))),
    "logarithm below its tangent": _if(greater(x, 0), at_least(x - 1, ln(x))),
    # Finite sums and products
    "empty sum": _if(greater(first, last), equal(_sum(F(k), end=last), 0)),
    "last term": _if(
        at_least(last, first), equal(_sum(F(k), end=last), _sum(F(k), end=last - 1) + F(last))
    ),
    "empty product": _if(greater(first, last), equal(_product(last), 1)),
    "last factor": _if(at_least(last, first), equal(_product(last), _product(last - 1) * F(last))),
    # Matrices. The width is the number of columns.
    "matrix product": _if(
        equal(width(X), last),
        equal(entry(times(X, Y), i, j), _sum(entry(X, i, k) * entry(Y, k, j), sp.S.One, last)),
    ),
    "width of a product": equal(width(times(X, Y)), width(Y)),
    "width of a power": equal(width(power(X, n)), width(X)),
    "power 0 on the diagonal": _if(*_INSIDE, equal(i, j), equal(entry(power(X, 0), i, j), 1)),
    "power 0 off the diagonal": _if(
        *_INSIDE, greater((i - j) ** 2, 0), equal(entry(power(X, 0), i, j), 0)
    ),
    "next power": _if(
        at_least(n, 0), equal(entry(power(X, n + 1), i, j), entry(times(power(X, n), X), i, j))
    ),
    # Infinite series. converges(S, x) says that the partial sums of S tend to x.
    "value of a series": _if(converges(_sum(F(k)), x), equal(_sum(F(k)), x)),
    "series are linear": _if(
        converges(_sum(F(k)), x),
        converges(_sum(G(k)), y),
        _for_each_term(equal(E(k), c * F(k) + G(k))),
        equal(z, c * x + y),
        converges(_sum(E(k)), z),
    ),
    "one term more": _if(converges(_sum(F(k), first + 1), x), converges(_sum(F(k)), F(first) + x)),
    "one term fewer": _if(converges(_sum(F(k)), x), converges(_sum(F(k), first + 1), x - F(first))),
    "shifted series": _if(converges(_sum(F(k), first + n), x), converges(_sum(F(k + n)), x)),
    "monotone convergence": _if(
        _for_each_term(at_least(F(k), 0)), _BOUNDED, converges(_sum(F(k)), _sum(F(k)))
    ),
    "limit of bounded sums": _if(converges(_sum(F(k)), x), _BOUNDED, at_least(c, x)),
}
