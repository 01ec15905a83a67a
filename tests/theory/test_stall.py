"""Stall points against the current of a plain numerical steady state."""

import mpmath
import oracle
import pytest
import sympy as sp

import maskedmarkov_sym as mm

x, a, f, mu = sp.symbols("x a f mu")


def triangle(forward, backward, second=1):
    """Its current vanishes exactly where forward·second = backward."""
    table = {"1 -> 2": forward, "2 -> 1": backward, "2 -> 3": second}
    table |= dict.fromkeys(["3 -> 2", "3 -> 1", "1 -> 3"], 1)
    return mm.MaskedChain.from_transitions(table, 2, continuous=True)


def imbalance(chain, point):
    """The ratio of the two fluxes between the first two states, less 1."""
    rates = oracle.numbers(chain.matrix.subs(point))
    system = rates.copy()
    system[0, :] = oracle.mp.ones(1, rates.cols)
    p = oracle.mp.lu_solve(system, oracle.mp.eye(rates.rows)[:, 0])
    return abs(rates[1, 0] * p[0] / (rates[0, 1] * p[1]) - 1)


def test_kinesins_stall_force():
    chain = mm.example("kinesin")
    (force,) = mm.stall(chain, "f")
    by_hand = sp.log((1 + 1250000 * sp.exp(mu)) / (1250000 + sp.exp(mu)))
    for driving in -3, 2, 30:
        assert oracle.close(force.subs(mu, driving).evalf(50), by_hand.subs(mu, driving), 40)
        assert imbalance(chain, {f: force.subs(mu, driving), mu: driving}) < 1e-30
    assert mm.derive(chain, "stall", parameter="f").notes == ()


@pytest.mark.parametrize(
    ("rates", "count"),
    [
        (("exp(0.651*x)", "a*exp(-0.349*x)", "exp(0.002*x)"), 1),  # too many powers of one
        (("exp(x/a)", "2*exp(x)"), 1),
        (("2^x", "a*exp(x)"), 1),
        (("exp(-a/x)", "2*exp(-5/x)"), 1),
        (("exp(2*x/a) + 2*exp(2*x)", "3*exp(x/a + x)"), 2),
        (("log(x) + a", 1), 1),  # the logarithm is negative there
        (("x^3 + 9", "a"), 1),  # and so is the cube
        (("x^2 + 1", "a"), 2),
        (("sqrt(x) + a", 1), 0),  # x = (1 − a)² is no solution for a > 1
        (("sqrt(x) + 1", "a"), 1),
        (("exp(-(x - 1)^2)", "1/a"), 2),
        (("exp(5*x) + exp(x)*sqrt(2)", 7), 1),
        (("exp(4*x) - exp(3*x) + exp(2*x) + 1 + a^2*x^2", "exp(x)"), 0),
    ],
)
def test_all_stall_points_are_found(rates, count):
    chain, at = triangle(*rates), {a: 3}
    found = mm.derive(chain, "stall", parameter="x")
    points = zip(found.equations, found.conditions)
    values = [value.subs(at) for (_, value), wanted in points if all(c.subs(at) for c in wanted)]
    assert len(values) == count
    assert all(imbalance(chain, {x: value, **at}) < 1e-25 for value in values)
    assert "further" not in repr(found)


@pytest.mark.parametrize("rates", [("x*exp(x)", 2), ("exp(3*x) + exp(x)", "a")])
def test_an_unsolved_factor_is_no_proof(rates):
    """Both have a closed form: by Lambert's function, and by Cardano's formula."""
    with pytest.raises(mm.InputError, match="no stall point was found, though there may be one"):
        mm.stall(triangle(*rates), "x")


@pytest.mark.parametrize(
    ("rates", "listed", "missed"),
    [
        (("5 + (x - 1)*(x*exp(x) - 2)", 5), 1, mpmath.lambertw(2).real),
        (("2 + sin(x)", "5/2"), sp.pi / 6, 13 * sp.pi / 6),
    ],
)
def test_a_list_that_may_lack_a_value_says_so(rates, listed, missed):
    chain = triangle(*rates)
    assert imbalance(chain, {x: missed}) < 1e-14
    with pytest.warns(UserWarning, match="may be further stall points"):
        assert listed in mm.stall(chain)
    found = mm.derive(chain, "stall")
    for printed in repr(found), found.latex(), found.python(), found._repr_latex_():
        assert "may be further stall points" in printed


def test_other_parameters_may_stall_a_current_for_good():
    found = mm.derive(triangle("a*exp(x)", "2*exp(x)"), "stall", parameter="x")
    assert found.notes[0] == "The current is 0 for every x if a - 2 = 0."
    assert found.notes[1].startswith("Otherwise no value")
