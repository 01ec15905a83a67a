import oracle
import pytest

import maskedmarkov_sym as mm

PAPER = mm.example("paper")
RATIO = "p12(n)*p21(n + 1) == p21(n)*p12(n + 1) for n >= 2"


def check(claim, where, **options):
    return (
        mm.check(claim, shape=where, **options)
        if isinstance(where, str)
        else mm.check(claim, where, **options)
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_small_counterexample_to_the_hierarchy(seed):
    found = mm.check("irreversibility >= coarse_grained", shape="2+2", seed=seed)
    assert found.status == "refuted"
    matrix = found.counterexample.chain.matrix
    assert max(x.q for x in matrix) < 40
    assert oracle.irreversibility(oracle.numbers(matrix), 2, 600) < oracle.coarse(
        oracle.numbers(matrix), 2
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("claim", "where", "status"),
    [
        ("entropy_production >= irreversibility", "2+3", "checked"),
        ("entropy_production >= irreversibility", "2+2-continuous", "tested"),
        ("entropy-production >= fit >= max(irreversibility, coarse_grained)", "2+2", "tested"),
        ("(a12 - a21)/log(a12/a21) >= sqrt(a12*a21)", "2+1", "tested"),
        ("p12(n) >= 1e-20", PAPER.subs(dmu=0), "refuted"),
        ("p12(n) <= 0.99^n", PAPER, "tested"),
        ("entropy_production = irreversibility", "ring-5", "checked"),
        ("entropy_production == coarse_grained", "2+1", "checked"),
        ("p1 + p2 + p3 + p4 == 1", "2+2", "checked"),
        ("0 <= p1 <= 1", "2+2", "checked"),
        ("a11 >= 0", "2+2", "checked"),
        ("p[1,2](2) == a[1,3]*a32 + a14*a42", "2+2", "checked"),
        (RATIO, "ring-4", "checked"),
        ("psi12(t)*k41*k34*k23 == psi21(t)*k14*k43*k32", "ring-4-continuous", "checked"),
        ("J21 == 3*(11*exp(dmu) - 26)/(10*(53*exp(dmu) + 138*exp(dmu/2) + 226))", PAPER, "checked"),
        ("irreversibility > 0.018", PAPER.subs(dmu=0), "checked"),
        ("irreversibility > 0.019", PAPER.subs(dmu=0), "refuted"),
        ("entropy_production == irreversibility", "2+2", "refuted"),
        ("entropy_production > 0", "2+2", "refuted"),
        ("a12 > 0", "2+2", "refuted"),
        ("p1 == p1 + 1e-80", "2+2", "refuted"),
        ("J21 <= 0", PAPER, "refuted"),
        ("dmu >= 0", PAPER, "refuted"),
        (RATIO, "2+2", "refuted"),
        ("p12(n) == 0 for n >= 2", "ring-6", "refuted"),
        ("psi12(t) == 0", "ring-6-continuous", "refuted"),
        ("psi12(1) == psi12(0)", "2+1-continuous", "refuted"),
    ],
    ids=lambda x: x[:30] if isinstance(x, str) else "model",
)
def test_status(claim, where, status):
    assert check(claim, where, samples=40 if status == "tested" else 200).status == status


@pytest.mark.parametrize(
    "claim",
    ["entropy >= 0", "p1 >=", "p1", "p9 > 0", "p13(2) > 0", "open('x') > 0", "p1 > 0 and 1"],
)
def test_bad_claims_list_the_names(claim):
    with pytest.raises(mm.InputError, match=r"Available: entropy_production, irreversibility.*a12"):
        mm.check(claim)


def test_a_claim_that_is_never_defined_is_not_passed():
    with pytest.raises(mm.InputError, match="undefined"):
        mm.check("p12(2)/p21(2) == 1", shape="ring-5", samples=10)


def test_an_identity_that_is_defined_nowhere_in_scope_is_not_checked():
    assert mm.check("a12*log(-a21) == a12*log(a21)", samples=100).status != "checked"


def test_named_states():
    chain = mm.MaskedChain([["1 - k", 0.5], ["k", 0.5]], 1, states=["open", "shut gate"])
    assert mm.check("p[shut gate]*a[open, shut gate] == k*p_open", chain).status == "checked"
