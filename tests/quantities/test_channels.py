import oracle
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import maskedmarkov_sym as mm

DOT = mm.MaskedChain.from_transitions(
    {"0 -> 1": {"left": "a", "right": "b"}, "1 -> 0": {"left": "c", "right": "d"}},
    ["0", "1"],
    continuous=True,
)
a, b, c, d = DOT.parameters
CURRENT = (a * d - b * c) / (a + b + c + d)


@st.composite
def split_chains(draw):
    """A chain, the same with two of its edges in two channels each, and the channels' matrices."""
    whole = draw(mm.strategies.dense(2, st.integers(1, 2), continuous=draw(st.booleans())))
    rows, hot = whole.matrix.tolist(), sp.zeros(len(whole.states))
    for i, j in ((0, 1), (1, 0), (1, 2), (2, 1)):
        hot[i, j] = rows[i][j] * sp.Rational(draw(st.integers(1, 9)), 10)
        rows[i][j] = {"hot": hot[i, j], "cold": rows[i][j] - hot[i, j]}
    chain = mm.MaskedChain(rows, 2, continuous=whole.continuous, convention="columns")
    return whole, chain, (hot, whole.matrix - hot)


def test_a_quantum_dot_between_two_leads():
    assert sp.simplify(mm.currents(DOT, "left")[1, 0] - CURRENT) == 0
    assert sp.simplify(mm.currents(DOT, "right")[1, 0] + CURRENT) == 0
    assert mm.currents(DOT).is_zero_matrix
    point = {a: 3, b: 1, c: 2, d: 5}
    by_hand = (CURRENT * sp.log(a * d / (b * c))).subs(point)
    assert oracle.close(mm.entropy_production(DOT).subs(point), by_hand, 50)
    assert oracle.close(
        mm.bounds(DOT.subs(point), 50, witness=False).entropy_production, by_hand, 49
    )
    assert mm.lambdify(DOT, "entropy_production")(3, 1, 2, 5) == pytest.approx(float(by_hand))
    assert mm.stall(DOT, "a", channel="left") == (b * c / d,)


@given(split_chains())
def test_channels_count_one_by_one_and_the_observer_sees_their_sum(case):
    whole, chain, layers = case
    p = oracle.steady(oracle.numbers(whole.matrix))
    known = sum(
        oracle.pair(x[i, j] * p[j], x[j, i] * p[i])
        for x in map(oracle.numbers, layers)
        for i in range(x.rows)
        for j in range(i)
    )
    found, summed = mm.bounds(chain, 30, witness=False), mm.bounds(whole, 30, witness=False)
    assert oracle.close(found.entropy_production, known, 28)
    assert oracle.close(mm.entropy_production(chain), known, 40)
    for key in ("stationary", "irreversibility", "coarse_grained", "fit"):
        assert getattr(found, key) == getattr(summed, key)
    assert (mm.currents(chain, "hot") + mm.currents(chain, "cold"))[0, 1] == mm.currents(whole)[
        0, 1
    ]


def test_zero_only_where_every_channel_is_balanced():
    assert (
        str(
            mm.bounds(
                DOT.subs(a="exp(1)", b=1, c="2*exp(1)", d=2), witness=False
            ).entropy_production
        )
        == "0"
    )
    nearly = mm.bounds(DOT.subs(a="1 + 1e-200", b=1, c=1, d=1), 3, witness=False).entropy_production
    assert str(nearly) == "2.50E-401"


def test_a_channel_with_no_reverse():
    found = mm.bounds(DOT.subs(a=1, b=1, c=1, d=0), witness=False)
    assert (found.as_json()["entropy_production"], found.coarse_grained) == ("inf", 0)
    assert "0 -> 1 in the channel right" in found.notes[0]
    assert mm.entropy_production(DOT.subs(d=0)) is sp.oo
    assert "channel right" in mm.derive(DOT.subs(d=0), "entropy-production").notes[0]
    assert mm.lambdify(DOT, "entropy_production")(1, [1, 0], 1, 0).tolist() == [float("inf"), 0]


def test_a_plain_transition_does_not_reverse_a_named_one():
    chain = mm.MaskedChain([[0, 3], [{"hot": 1}, 0]], 2, continuous=True)
    assert "2 -> 1 outside the named channels" in mm.bounds(chain, witness=False).notes[0]


def test_a_negative_channel_is_not_hidden_by_the_sum():
    with pytest.raises(mm.InputError, match="channel right: the entry is negative"):
        mm.lambdify(DOT, "stationary")(3, -1, 2, 5)


def test_derived_currents_name_their_channels():
    found = mm.derive(DOT, "currents")
    assert [str(name) for name, _ in found.equations] == ["J01", "J01_left", "J01_right"]
    assert r"J_{01}^{\mathrm{left}}" in mm.latex(found)
    with pytest.raises(mm.InputError, match="no channel up; use one of left, right"):
        mm.currents(DOT, "up")


@oracle.needs_tex
def test_a_channels_name_stays_text(tmp_path):
    names = r"\input{x} 50%", "slip"
    rows = [[0, dict.fromkeys(names, 1)], [dict(zip(names, "kq")), 0]]
    found = mm.derive(mm.MaskedChain(rows, 2, continuous=True), "currents")
    oracle.assert_compiles(mm.document("Currents", found), tmp_path)
    assert found.notes[0] == r"The channel \input{x} 50% is written c1."


def test_claims_about_channels():
    assert mm.check("J[1,0,left] == (a*d - b*c)/(a + b + c + d)", DOT).status == "checked"
    assert mm.check("entropy_production == J[1,0,left]*log(a*d/(b*c))", DOT).status == "checked"
    found = mm.check("entropy_production == coarse_grained", DOT)
    assert set(found.as_json()["counterexample"]["channels"]["0 -> 1"]) == {"left", "right"}
