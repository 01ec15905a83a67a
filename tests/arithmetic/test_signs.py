import pytest
import sympy as sp
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st

from maskedmarkov_sym.arithmetic import balls
from maskedmarkov_sym.arithmetic.signs import possible_signs
from maskedmarkov_sym.model.expressions import exact

x, k = sp.symbols("x k")
EXPRESSIONS = st.recursive(
    st.sampled_from([x, k, x - 1, k - 1, sp.S(2), -sp.S.Half]),
    lambda parts: st.one_of(
        st.builds(lambda f, a, b: f(a, b), st.sampled_from([sp.Add, sp.Mul]), parts, parts),
        st.builds(lambda a, b: a - b, parts, parts),
        st.builds(sp.Pow, parts, st.sampled_from([2, 3, -1, sp.S.Half, sp.Rational(3, 2)])),
        st.builds(lambda f, a: f(a), st.sampled_from([sp.exp, sp.tanh, sp.log]), parts),
    ),
    max_leaves=5,
)


def real_value(expr, point):
    """None unless every part is real."""
    values = [part.xreplace(point) for part in sp.preorder_traversal(expr)]
    return values[0] if all(value.is_real for value in values) else None


@settings(max_examples=150)
@given(EXPRESSIONS)
def test_no_sign_that_occurs_is_left_out(expr):
    points = [{x: sp.S(a), k: sp.S(b)} for a in (-4, -1, 0, 1, "1/4", 4) for b in (1, "1/4", 4)]
    values = [value for at in points if (value := real_value(expr, at)) is not None]
    if values:
        signs = {sp.sign(value.evalf(40, chop=1e-100)) for value in values}
        assert signs <= possible_signs(expr, {k})


@pytest.mark.parametrize(
    ("text", "signs"),
    [
        ("sqrt(x - 1)", {0, 1}),
        ("min(1, sqrt(x^2 + x))", {0, 1}),
        ("sqrt(k) + x^2", {1}),
        ("x^2 - 2*x + 1", {0, 1}),
        ("sqrt(k^2 + 4) - k", {1}),
        ("-k*abs(x)", {-1, 0}),
    ],
)
def test_zero_is_told_apart(text, signs):
    assert possible_signs(exact(text), {k}) == signs


ZERO = sp.log(4) - 2 * sp.log(2)


@pytest.mark.parametrize(
    ("expr", "value"),
    [(ZERO**2, 0), (ZERO**3, 0), (sp.sqrt(ZERO), 0), (sp.exp(-(ZERO**2)), 1), (2 ** (ZERO**2), 1)],
)
def test_balls_around_zero(expr, value):
    with balls.precision(100):
        assert abs(balls.ball(expr) - value) < 1e-25


def test_logarithms_cancel_without_being_factored():
    first, second = 2**521 - 1, 2**607 - 1  # primes, whose product nobody could factor
    whole = sp.log(first**2 * second * 6) - sp.log(first * second) - sp.log(2 * first)
    assert (balls.sign(whole - sp.log(3)), balls.sign(whole - sp.log(2))) == (0, 1)


def test_a_power_encloses_the_whole_ball():
    found = balls.power(arb(0, 2), 3)
    assert found.contains(8) and found.contains(-8)
    assert balls.power(arb.nan(), 0).is_nan()


def test_a_piece_that_is_undefined_in_part_keeps_its_signs():
    u, w = sp.symbols("u w")
    inner = sp.Piecewise((-1, w > 0), (sp.nan, True))
    assert -1 in possible_signs(sp.Piecewise((u * inner, u > 0), (1, True)), ())
