import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import maskedmarkov_sym as mm

PAPER, RATCHET = mm.example("paper"), mm.example("flashing-ratchet")
STEPS, RATES = mm.example("random-2+2-seed-3"), mm.example("random-2+2-seed-3-continuous")


def value(expr, chain):
    """What `check` takes an expression to be: the left side of a counterexample."""
    return sp.Rational(mm.check(f"{expr} == -999", chain).counterexample.left)


def close(x, y):
    return abs(sp.N(x / y, 30) - 1) < 1e-11  # twelve digits are printed


def test_a_range_is_used_as_written():
    assert mm.check("n >= 1 for n >= 0", STEPS).counterexample.values == {"n": "0"}
    assert mm.check("max(n, 1) == n for n >= 0", STEPS).counterexample.values == {"n": "0"}
    assert mm.check("t > 0 for t >= 0", RATES).counterexample.values == {"t": "0"}
    assert "from 3 to 9" in mm.check("p12(n) < 1/n for 2 < n <= 9", STEPS).scope
    assert mm.check("n < 9 for 2 < n <= 9", STEPS).status == "refuted"


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("p12(n) >= 0 for n >= 0", "before n = 1"),
        ("p12(n) >= 0 for 5 < n < 6", "empty"),
        ("sum(p12(n), n, 0, oo) <= 1", "too short"),
        ("sum(exp(p12(n)), n, 1, oo) > 0", "cannot be bounded"),
        ("sum(100^n*p12(n)) > 1000", "does not exist"),
        ("diff(irreversibility, dmu) > 0", "diff cannot"),
        ("diff(p1, p2) > 0", "free parameter: dmu"),
        ("variance(J12^2) > 0", "take a current"),
        ("affinity[1,2,4] > 0", "no transition joins 2 and 4"),
        ("p1 > 0 if p1 > 2", "meets the condition p1 > 2"),
        ("a24/a24 == 1", "undefined"),
        ("ai>0", "unknown name 'ai'.*classes 1, 2, H"),
        (False, "sympy.Eq"),
    ],
)
def test_refusals(claim, message):
    with pytest.raises(mm.InputError, match=message):
        mm.check(claim, PAPER, samples=6)


def test_a_failing_link_is_kept_beside_an_undefined_one():
    assert mm.check("log(-a12) <= p1 <= 1e-3", STEPS).status == "refuted"


def test_an_undefined_point_is_no_counterexample():
    assert mm.check("a12*log(a12) < 0 if a12 < 1", shape="2+1", samples=40).status == "tested"


def test_the_scope_states_the_ranges():
    scope = mm.check("sin(k12) <= k12", shape="1+1-continuous", samples=40).scope
    low, high = scope.partition("from ")[2].partition(",")[0].split(" to ")
    assert sp.Rational(low) < 1e-9 and sp.Rational(high) > 1e9


@pytest.mark.parametrize(
    "extra", ["(n - 2)*(n - 3)*(n - 4)*(n - 5)*(n - 6)/1e99", "Piecewise((1, n == 30), (0, True))"]
)
def test_an_identity_that_holds_at_first_is_not_proved(extra):
    claim = f"p12(n) == a13*a32*a33^(n - 2) + {extra} for n >= 2"
    assert mm.check(claim, shape="2+1", samples=1).status != "checked"


@pytest.mark.parametrize("chain", [STEPS, RATES])
def test_moments(chain):
    for order in (0, 1, 3):
        assert value(f"moment12({order})", chain) == mm.moments(chain, order)[0, 1]


def test_series_and_limits_against_plain_terms():
    _, entry, exit_, block = mm.blocks(STEPS)
    p, reached = {}, entry.evalf(40)
    for n in range(2, 302):
        p[n], reached = exit_ * reached, block * reached
    terms = [(n, p[n][0, 1], p[n][1, 0], p[n + 1][1, 0]) for n in range(2, 300)]
    assert close(
        value("sum(n^2*(-1.1)^n*p12(n)*p21(n + 1), n, 2, oo)", STEPS),
        sum(n**2 * sp.Rational(-11, 10) ** n * x * later for n, x, _, later in terms),
    )
    assert close(
        value("sum(p12(n)*log(p12(n)/p21(n))/n, n, 2, oo)", STEPS),
        sum(x * sp.log(x / y) / n for n, x, y, _ in terms),
    )
    assert close(value("limit(p12(n)/p21(n + 1), n, oo)", STEPS), terms[-1][1] / terms[-1][3])


def test_an_integral_with_ends():
    t = sp.Symbol("t")
    chain = mm.MaskedChain([[0, 1, 2], [2, 0, 1], [1, 2, 0]], 2, continuous=True)
    expected = sp.integrate(t**2 * sp.exp(t) * (4 * sp.exp(-3 * t)) ** 2, (t, 1, 2))
    assert close(value("integral(t^2*exp(t)*psi12(t)^2, t, 1, 2)", chain), expected)


@pytest.mark.parametrize("chain", [STEPS, RATES])
def test_the_variance_is_the_curvature_of_the_tilted_eigenvalue(chain):
    z, s = sp.symbols("z s")
    tilted = sp.Matrix(chain.matrix)
    for (i, j), weight in {(0, 1): 1, (1, 0): -1, (2, 3): 2, (3, 2): -2}.items():
        tilted[i, j] *= 1 + weight * s + (weight * s) ** 2 / 2
    f = (tilted - z * sp.eye(4)).det(method="berkowitz")

    def d(*variables):
        return f.diff(*variables).subs({s: 0, z: 0 if chain.continuous else 1})

    mean = -d(s) / d(z)
    second = -(d(s, s) + 2 * d(s, z) * mean + d(z, z) * mean**2) / d(z)
    assert value("mean(J12 + 2*J34)", chain) == mean
    assert value("variance(J12 + 2*J34)", chain) == second - (0 if chain.continuous else mean**2)


def test_derivatives_against_the_closed_form():
    (dmu,) = PAPER.parameters
    found = mm.check("diff(entropy_production, dmu, 2) == -999 if dmu == 1", PAPER)
    expected = mm.entropy_production(PAPER).diff(dmu, 2).subs(dmu, 1)
    assert close(sp.Rational(found.counterexample.left), expected)


def test_sympy_relations():
    n, jump = sp.Symbol("n", integer=True, positive=True), sp.Function("p12")
    closed = mm.jump_probabilities(PAPER, n)[0, 1]
    assert mm.check(sp.Eq(jump(n), closed), PAPER).status == "checked"
    assert mm.check(sp.Sum(jump(n), (n, 1, sp.oo)) <= 1).status == "checked"
    assert mm.check(sp.Implies(n >= 2, jump(n) < 0.01), PAPER).status == "refuted"


def test_a_channel_between_classes():
    assert mm.check("J[A,B,short] == J[A0,B0,short] + J[A1,B1,short]", RATCHET).status == "checked"
    assert "A0 -> B0 by channel: long = " in repr(mm.check("J[A,B,short] == 0", RATCHET))


@settings(max_examples=3)
@given(st.integers(1, 9))
def test_inside_a_hypothesis_test(bound):
    assert mm.check(f"k12 <= {bound}", shape="1+1-continuous").status == "refuted"
