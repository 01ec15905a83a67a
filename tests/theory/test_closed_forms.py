import oracle
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import maskedmarkov_sym as mm

PAPER = mm.example("paper")
SHAPES = mm.strategies.chains(st.integers(1, 3), st.integers(1, 3))


@given(SHAPES)
def test_steady_state_currents_and_coarse_chain(chain):
    p, v = mm.stationary(chain), len(chain.visible)
    assert chain.matrix * p == p
    assert sum(p) == 1
    flux = chain.matrix * sp.diag(*p)
    assert mm.currents(chain) == flux - flux.T
    assert list(mm.stationary(mm.coarse_chain(chain))) == [*p[:v], sum(p[v:])]


def test_symbolic_steady_state():
    chain = mm.example("generic-2+2")
    weights = mm.stationary(chain).applyfunc(sp.numer)
    assert (chain.matrix * weights - weights).expand().is_zero_matrix


def test_the_examples_current_and_stall_point():
    x = sp.exp(PAPER.parameters[0] / 2)
    expected = 3 * (11 * x**2 - 26) / (10 * (53 * x**2 + 138 * x + 226))
    assert sp.simplify(mm.currents(PAPER)[1, 0] - expected) == 0
    assert mm.stall(PAPER) == (sp.log(sp.Rational(26, 11)),)


def test_stall_points_in_continuous_time():
    (force,) = mm.stall(mm.example("martinez"))
    assert round(float(force), 8) == 0.67001994
    (load,) = mm.stall(mm.example("kinesin").subs(mu="log(4.9e14)"))
    assert round(float(load), 4) == 14.0387


def test_irreversibility_is_a_sum_unless_the_ratio_is_constant():
    series = mm.irreversibility(PAPER.subs(dmu=0))
    (total,) = series.atoms(sp.Sum)
    index, first, _ = total.limits[0]
    cut = sum(total.function.subs(index, k).evalf(30) for k in range(first, 110))
    assert oracle.close(
        series.subs(total, cut), oracle.REFERENCE["example"][1]["irreversibility"], 20
    )
    assert mm.irreversibility(mm.example("martinez")).has(sp.Integral)
    for name in ("ring-5", "ring-5-continuous"):
        assert not mm.irreversibility(mm.example(name)).has(sp.Sum, sp.Integral)
    case = oracle.CHAINS["constant_ratio_many_cycles"]
    assert oracle.close(mm.irreversibility(oracle.chain_of(case)), case["irreversibility"], 45)


@pytest.mark.parametrize(
    "name", ["hierarchy_fails", "singular_P2", "three_plus_two", "two_plus_three"]
)
def test_members_of_the_family_have_the_same_jumps(name):
    chain = oracle.chain_of(name)
    family, v = mm.family(chain), len(chain.visible)
    member = family.matrix.subs(
        {s: sp.Rational(k * k + 1, 17) for k, s in enumerate(family.parameters)}
    )
    assert member != chain.matrix
    assert sp.ones(1, member.rows) * member == sp.ones(1, member.rows)
    for k in range(6):
        assert member[:v, v:] * member[v:, v:] ** k * member[v:, :v] == mm.jump_probabilities(
            chain, k + 2
        )


def test_a_huge_closed_form_is_refused():
    with pytest.raises(mm.InputError, match="too large"):
        mm.stationary(mm.example("generic-6+6"))


def test_no_complex_stall_point():
    ring = mm.MaskedChain([[0, "q", "k"], ["k", 0, "q"], ["q", "k", 0]], 2, continuous=True)
    assert mm.stall(ring, "k") == (sp.Symbol("q"),)
