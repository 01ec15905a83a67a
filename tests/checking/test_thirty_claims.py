"""Fifteen true claims, and fifteen that fail only in a corner."""

import pytest
import sympy as sp

import maskedmarkov_sym as mm

PAPER, DOT = mm.example("paper"), mm.example("quantum-dot")
RATES = "2+2-continuous"
UNCERTAINTY = "variance(J21)*entropy_production >= 2*mean(J21)^2"

TRUE = [
    ("p12(n) >= 0", "2+3", "checked"),
    ("p12(n) == a13*a32*a33^(n - 2) for n >= 2", "2+1", "checked"),
    ("psi12(t) == k13*k32*exp(-(k13 + k23)*t)", "2+1-continuous", "checked"),
    ("sum(p11(n) + p21(n), n, 1, oo) == 1", "2+2", "checked"),
    ("sum(p12(k), k, 2, n) == a13*a32*(1 - a33^(n - 1))/(1 - a33)", "2+1", "checked"),
    ("p1*(moment11(1) + moment21(1)) + p2*(moment12(1) + moment22(1)) == 1", "2+2", "checked"),
    (
        "irreversibility == sum((p12(n)*p2 - p21(n)*p1)*log(p12(n)*p2/(p21(n)*p1)))",
        "2+2",
        "checked",
    ),
    ("entropy_production == J21*affinity[1,2,3,4]", "ring-4", "checked"),
    ("J12 == 0 if a12*a23*a31 == a21*a32*a13", "ring-3", "checked"),
    ("k12*diff(log(p1), k12) <= 1", RATES, "checked"),
    ("a12*a21/a12 > 0", "2+2", "checked"),
    (UNCERTAINTY, RATES, "checked"),
    ("variance(J[1,0,L]) == 2*diff(J[1,0,L], mu_L)/beta if mu_L == mu_R", DOT, "checked"),
    ("limit(p12(n + 1)/p12(n), n, oo) >= max(a33, a44) if a34*a43 > 0", "2+2", "tested"),
    ("entropy_production >= irreversibility >= 0", "2+2", "checked"),
]
FALSE = [
    ("k12 <= 10", RATES),
    ("k12*k21 <= 1e6*k34 + 1e30", RATES),
    ("entropy_production <= 20", "2+2"),
    ("p1 <= 1 - 1e-15", "2+2"),
    ("(k12 - 1234.5)^2 >= 1e-6", RATES),
    ("abs(a12 - a21 - 0.123) > 0", "2+2"),
    ("p12(n + 1) <= n for n >= 0", "2+2"),
    ("(n - 77)^2 + p12(n) >= 1e-9", PAPER),
    ("n*p12(n) <= 0.3 for n >= 20", "2+1"),
    ("p1 < 1/2 if 1e6 < k12 < 1.0001e6", RATES),
    ("a11 >= 1e-9", PAPER),
    ("entropy_production == 0 if J21 == 0", PAPER),
    ("k12*diff(log(p1), k12) <= 0.999", RATES),
    (UNCERTAINTY.replace("2*mean", "2.001*mean"), RATES),
    (UNCERTAINTY, "2+2"),
]


def check(claim, where, **options):
    if isinstance(where, str):
        return mm.check(claim, shape=where, **options)
    return mm.check(claim, where, **options)


@pytest.mark.parametrize(("claim", "where", "status"), TRUE, ids=[x[0][:40] for x in TRUE])
def test_true_claims(claim, where, status):
    assert check(claim, where, samples=30).status == status


@pytest.mark.parametrize(("claim", "where"), FALSE, ids=[x[0][:40] for x in FALSE])
def test_claims_that_fail_in_a_corner(claim, where):
    found = check(claim, where)
    assert found.status == "refuted"
    left, right = map(sp.Rational, (found.counterexample.left, found.counterexample.right))
    stated = claim.partition(" if ")[0].partition(" for ")[0]
    kind = next(x for x in ("==", ">=", "<=", ">", "<") if x in stated)
    assert not sp.Rel(left, right, kind)
