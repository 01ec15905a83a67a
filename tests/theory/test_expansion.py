import oracle
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import maskedmarkov_sym as mm

F, k = sp.symbols("F k")
RING = mm.MaskedChain.from_transitions(
    {(x, x % 4 + 1): "k*exp(F/8)" for x in range(1, 5)}
    | {(x % 4 + 1, x): "k*exp(-F/8)" for x in range(1, 5)},
    2,
    continuous=True,
)


def driven(continuous, shape=(2, 2)):
    """A chain in detailed balance at F = 0, with a force on an edge into the hidden states."""
    size, table = sum(shape), {}
    for i in range(1, size + 1):
        for j in range(1, i):
            table |= {
                (i, j): sp.Rational(i + 2 * j, 20 * i),
                (j, i): sp.Rational(i + 2 * j, 20 * j * size) * size,
            }
    table = {ends: x / 3 for ends, x in table.items()}
    table[1, size] *= sp.exp(F)
    table[size, size - 1] *= 1 + F**2 - F
    return mm.MaskedChain.from_transitions(table, shape[0], continuous=continuous)


@pytest.mark.parametrize("quantity", ["entropy-production", "irreversibility"])
def test_a_ring(quantity):
    assert (
        mm.expansion(RING, quantity, "F", 5)
        == (k * F * sp.sinh(F / 8) / 2).series(F, 0, 6).removeO()
    )
    printed = repr(mm.derive(RING, quantity, expand="F", order=4))
    assert "= F**2*k/16 + F**4*k/6144 + O(F**5)" in printed


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("quantity", oracle.QUANTITIES)
def test_each_order_leaves_an_error_of_the_next(quantity, continuous):
    chain = driven(continuous)
    series = mm.expansion(chain, quantity, "F", 3)
    second, third = (float(series.coeff(F, order).evalf(12)) for order in (2, 3))
    step = sp.Rational(1, 10**6)
    up, down = (
        sp.Rational(str(getattr(mm.bounds(chain.subs(F=x), 30, fit="none"), quantity)))
        for x in (step, -step)
    )
    assert second == pytest.approx(float((up + down) / 2 / step**2), rel=1e-8)
    assert third == pytest.approx(float((up - down) / 2 / step**3), rel=1e-8)


@settings(max_examples=10)
@given(mm.strategies.reversible(2, st.integers(1, 3), continuous=True), st.integers(2, 5))
def test_the_expansion_is_the_taylor_polynomial_of_the_closed_form(chain, order):
    rows = chain.matrix.as_mutable()
    place = next(at for at in rows.todok() if at[0] != at[1])
    rows[place] *= sp.exp(F)
    pushed = mm.MaskedChain(rows - sp.diag(*rows.diagonal()), 2, continuous=True)
    whole = mm.entropy_production(pushed)
    taylor = sum(whole.diff(F, n).subs(F, 0) * F**n / sp.factorial(n) for n in range(order + 1))
    assert mm.expansion(pushed, "entropy_production", order=order) == taylor


def test_the_point_of_equilibrium_is_found():
    dot = mm.example("quantum-dot").subs(beta=1, epsilon="mu_R", Gamma_L=1, Gamma_R=1)
    left, right = dot.parameters
    assert mm.expansion(dot, "entropy_production", "mu_L") == (left - right) ** 2 / 8
    enzyme = mm.example("michaelis-menten").subs(
        {"k_1": 1, "k_{-1}": 2, "k_2": 3, "k_{-2}": 6, "[P]": 1}
    )
    assert mm.expansion(enzyme, "entropy_production") == (sp.Symbol("[S]") - 4) ** 2 / 20


@pytest.mark.parametrize(
    ("chain", "options", "message"),
    [
        (mm.example("paper"), {"expand": "dmu"}, "not in detailed balance"),
        (RING, {"expand": "F", "around": 1}, "not in detailed balance.*at F = 1"),
        (RING, {"expand": "k"}, "with all its transitions possible"),
        (RING, {"expand": "G"}, "one of F, k"),
        (RING, {"expand": "F", "order": 1}, "from 2 to 12"),
        (RING, {"order": 3}, "--expand"),
    ],
)
def test_what_has_no_expansion(chain, options, message):
    with pytest.raises(mm.InputError, match=message):
        mm.derive(chain, "entropy-production", **options)
