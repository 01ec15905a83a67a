"""Claims that tempt a wrong verdict, and conditions that are equations."""

import oracle
import pytest
import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.quantities import symbols as q

PAPER, KINESIN = mm.example("paper"), mm.example("kinesin")
A, B, C = sp.symbols("a12 a21 a13")


def ring(rate, **options):
    return mm.MaskedChain([[0, 1, 1], [rate, 0, 1], [1, 1, 0]], 2, continuous=True, **options)


def check(claim, where, **options):
    options |= {"shape" if isinstance(where, str) else "model": where}
    return mm.check(claim, **options)


def sides(found):
    return tuple(map(sp.Rational, (found.counterexample.left, found.counterexample.right)))


@pytest.mark.parametrize("own", [q.t, q.n, q.k, q.N, q.d, q.K], ids=str)
def test_a_users_symbol_is_none_of_ours(own):
    symbol = sp.Symbol(own.name, **own.assumptions0)
    chain = ring(symbol / 3)
    assert check(f"p1 + p2 + p3 == 1 + {symbol}^8/10^100", chain).status == "refuted"
    assert check(f"3*a21 == {symbol}", chain).status == "checked"


def test_names_that_could_mean_two_things_are_refused():
    with pytest.raises(mm.InputError, match="two different symbols are named k"):
        check("a21 > 0", ring(sp.Symbol("k", positive=True) + sp.Symbol("k", real=True) ** 2))
    with pytest.raises(mm.InputError, match="the number pi"):
        check(sp.Eq(B, sp.pi), ring(sp.Symbol("pi")))


def test_a_root_can_be_zero():
    found = check("min(1, sqrt(a12^2+a12+a21^2+a21-893/1024)) > 0", "1+1")
    x, y = found.counterexample.chain.matrix[0, 1], found.counterexample.chain.matrix[1, 0]
    assert sp.expand(x**2 + x + y**2 + y) == sp.Rational(893, 1024)


def test_a_branch_keeps_its_conditions_to_itself():
    pieces = "((sqrt(dmu)-1)^2, n==1), ((dmu+0.777)^2+dmu/10^9, True)"
    found = check(f"Piecewise({pieces}) >= 0 for 1 <= n <= 2", PAPER)
    x = sp.Rational(found.counterexample.values["dmu"])
    assert found.counterexample.values["n"] == "2"
    assert sides(found)[0] == (x + sp.Rational(777, 1000)) ** 2 + x / 10**9 < 0


@pytest.mark.parametrize(
    ("claim", "where"),
    [
        ("(a12 - 1/3)^2 > 0", "2+2"),
        ("(p1 - 1/3)^4 > 0", "1+1"),
        ("sqrt(p1 - 1/3) > 0", "1+1"),
        ("abs(a12 - 1/3)^(2/3) + p1 > p1", "1+1"),
        ("exp(sqrt(3*p1 - 1)) > 1", "1+1"),
        ("a11 + (a12 - 0.3217)^2 > 0", "1+1"),
        ("0^(5 - n) == 0", PAPER),
        ("(abs(dmu) - dmu)^(5 - n)*(abs(dmu) + dmu) == 0", PAPER),
        ("dmu^(5 - n) == 0 if dmu == 0", PAPER),
        ("(x + 0.777)^2 + x/10^9 >= 0", ring("Piecewise((exp(sqrt(x)), x > 0), (1, True))")),
        ("sum(dmu^(k/2), k, 2, 2)/10^9 + (dmu + 0.777)^2 >= 0", PAPER),
    ],
    ids=lambda x: x[:30] if isinstance(x, str) else "model",
)
def test_false_at_an_isolated_point(claim, where):
    assert check(claim, where).status == "refuted"


def test_what_a_root_implies_is_still_used():
    assert check("(sqrt(dmu) - 1)^2*(1 + dmu) >= 0", PAPER).status == "checked"


def test_a_point_where_the_branch_taken_is_undefined_refutes_nothing():
    claim = "Piecewise((dmu/dmu, n == 1), (2, True)) + dmu^2 > 1 for 1 <= n <= 2"
    assert check(claim, PAPER, samples=40).status != "refuted"


def test_nested_implications():
    found = mm.check(sp.Implies(A > B, sp.Implies(B > C, A > C)), samples=30)
    assert found.claim == "a12 > a13 if a12 > a21 and a21 > a13"
    assert found.status != "refuted"
    # Read as "a12 > a21 if both", this false claim would pass.
    with pytest.raises(mm.InputError, match="stands in a condition"):
        mm.check(sp.Implies(sp.Implies(A > B, B > C), A > B))


def test_a_stalled_motor_still_burns_fuel():
    found = check("entropy_production == 0 if J52 == 0", KINESIN)
    chain = found.counterexample.chain
    a = oracle.numbers(chain.matrix)
    p, i, j = oracle.steady(a), chain.states.index("5"), chain.states.index("2")
    assert oracle.close(a[i, j] * p[j], a[j, i] * p[i], 40)
    assert oracle.close(sides(found)[0], oracle.entropy(a), 11) and sides(found)[0] > 0
    stalled = "mu == 20 and J52 == 0"
    left, _ = sides(check(f"entropy_production == 0 if {stalled}", KINESIN))
    assert round(float(left), 10) == 0.0020271726


@pytest.mark.parametrize(
    ("claim", "where", "status"),
    [
        ("J12 == 0 if dmu == log(26/11)", PAPER, "checked"),
        ("J12 == 0 if dmu == log(26) - log(11)", PAPER, "checked"),
        ("J12 == 0 if dmu == log(26/11) + 1e-40", PAPER, "refuted"),
        ("dmu == log(26/11) if J12 == 0", PAPER, "checked"),
        ("irreversibility > 0.004 if J12 == 0", PAPER, "checked"),
        ("dmu == 1 if dmu^2 == 1", PAPER, "refuted"),
        ("dmu == 2 if abs(dmu - 6) == 4", PAPER, "checked"),  # at 10 there is no chain
        ("J52 == 0 if entropy_production == 0", KINESIN, "checked"),
        ("J12 == 0 if entropy_production == 0", "2+1", "checked"),
        ("k12 == k21 if p1 == p2", "1+1-continuous", "checked"),
        ("entropy_production == 0 if J12 == 0", "2+4", "refuted"),
        ("n/n == 1 for n >= 0", PAPER, "checked"),
    ],
    ids=lambda x: x[:40] if isinstance(x, str) else "model",
)
def test_conditions_that_are_equations(claim, where, status):
    assert check(claim, where, samples=30).status == status


def test_samples_run_along_the_solutions():
    scope = check("log(k12) < k21 if k12*k21 == 1/7 and k12 < 1", "1+1-continuous", samples=1).scope
    assert int(scope.partition("among ")[2].split()[0]) >= 10


@pytest.mark.parametrize("condition", ["dmu*sin(dmu) == 0", "entropy_production == 0.19"])
def test_too_few_samples_are_no_test(condition):
    with pytest.raises(mm.InputError, match="could not be tested"):
        check(f"log(p1) < p2 if {condition}", PAPER, samples=20)


def test_a_chain_of_numbers_is_its_only_case():
    found = check("exp(p1) == exp(p1*(p1 + p2 + p3 + p4))", PAPER.subs(dmu=0))
    assert (found.status, "any case" in found.scope) == ("tested", True)
