import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from maskedmarkov_sym.arithmetic import polynomials
from maskedmarkov_sym.arithmetic.field import Field

x, y = sp.symbols("x y")
ATOMS = st.sampled_from([x, y + 2, sp.exp(x / 2), sp.exp(-x), sp.sqrt(2), sp.cosh(y), sp.S(3) / 7])
POSITIVE = st.recursive(
    ATOMS,
    lambda parts: st.builds(
        lambda a, b, k: (a + b, a * b, a / b)[k], parts, parts, st.integers(0, 2)
    ),
    max_leaves=6,
)


@given(POSITIVE, POSITIVE)
def test_arithmetic_in_the_field_is_sympys(a, b):
    field = Field([a, b])
    first, second = field.element(a), field.element(b)
    found = field.expr((first - second) / (first + second) + first**-2)
    error = (found - (a - b) / (a + b) - a**-2).subs({x: sp.Rational(2, 3), y: 5})
    assert abs(error.evalf(40, chop=True)) < 1e-30


def test_a_relation_among_the_generators_is_seen():
    field = Field([sp.sqrt(2)])
    root = field.element(sp.sqrt(2))
    assert field.is_zero(root * root - 2)
    ((_, multiplicity),) = polynomials.factor(
        field, [field.element(sp.S(2)), -2 * root, root / root]
    )
    assert multiplicity == 2
