"""Min, Max, Abs and Piecewise, against the same chains with the branch chosen by hand."""

import pytest
import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.arithmetic.field import Field, is_identically_zero
from maskedmarkov_sym.model.expressions import exact, substitute

x, F = sp.symbols("x F")
METROPOLIS = [
    "min(1, exp({0}))",
    "exp(-Max(0, -({0})))",
    "exp(Min(0, {0}))",
    "Piecewise((1, {0} >= 0), (exp({0}), True))",
    "Piecewise((exp({0}), {0} < 0), (1, True))",
]


def ring(forward, backward, **options):
    size, table = len(forward), {}
    for k, rates in enumerate(zip(forward, backward)):
        table[k + 1, (k + 1) % size + 1], table[(k + 1) % size + 1, k + 1] = rates
    return mm.MaskedChain.from_transitions(table, 2, continuous=True, **options)


def metropolis(rule, gains=("F - x", "F + x", "F")):
    return ring([rule.format(u) for u in gains], [rule.format(f"-({u})") for u in gains])


@pytest.mark.parametrize(
    "value",
    [
        sp.Min(1, sp.exp(-x), F),
        sp.Max(0, x),
        sp.Abs(x - 1),
        sp.Piecewise((1, sp.Eq(x, 0) | ((x > 1) & (F <= 2))), (x, sp.Ne(F, 1)), (2, True)),
    ],
)
def test_what_sympy_prints_is_read_back(value):
    assert exact(str(value)) == exact(value) == value


@pytest.mark.parametrize(
    ("text", "at", "value"),
    [
        ("Piecewise((1, x > log(4)), (2, True))", "2*log(2)", "2"),
        ("Piecewise((1, x >= log(6)), (2, True))", "log(2) + log(3)", "1"),
        ("Piecewise((1, log(1 + x) > 0), (2, True))", "1e-200", "1"),
        ("Piecewise((1, x == 0), (x/(1 - exp(-x)), True))", "0", "1"),
        ("Piecewise((1, 0 < x < 1), (2, (x + 1)*2 < 0 | x > 5), (3, True))", "1", "3"),
        ("max(0, x - log(6))", "log(2) + log(3)", "0"),
        ("min(1, exp(x))", "-1e-300", "exp(-1e-300)"),
        ("abs(x*exp(x))", "-2", "2*exp(-2)"),
    ],
)
def test_the_branch_is_chosen_exactly(text, at, value):
    assert substitute(exact(text), {"x": exact(at)}) == exact(value)


@pytest.mark.parametrize(
    "text", ["min()", "min(1, sqrt(-1))", "Piecewise((1, x))", "Piecewise((1, 1 < 0))", "x < 1"]
)
def test_refused(text):
    with pytest.raises(mm.InputError):
        exact(text)


@pytest.mark.parametrize(
    ("text", "is_zero"),
    [
        ("max(0, -x)", False),
        ("abs(x) - x", False),
        ("Piecewise((1, x == 5), (0, True))", False),
        ("max(0, x) - max(0, -x) - x", True),
        ("Piecewise((x, x > F), (2, True)) + Piecewise((1 - x, x > F), (-1, True)) - 1", True),
        # These two pieces do not meet at x = 0, so there the difference is not 0.
        ("Piecewise((1, x < 0), (exp(F), True)) - Piecewise((1, x <= 0), (exp(F), True))", False),
    ],
)
def test_zero_means_on_every_branch(text, is_zero):
    assert is_identically_zero(exact(text)) == is_zero


def test_shared_forms_keep_the_values():
    texts = [rule.format(u) for rule in METROPOLIS for u in ("F*(x - 1)", "F*(1 - x)")]
    texts += ["max(F*exp(x), F)", "max(F*exp(-x), F)", "min(exp(x), exp(F))", "min(1, exp(x - F))"]
    values = list(map(exact, texts))
    field = Field(values)
    for value in values:
        back = field.expr(field.element(value))
        for point in ({x: a, F: b} for a in (-1, 1, 2) for b in (-1, 2)):
            assert back.xreplace(point) == value.xreplace(point)


@pytest.mark.parametrize("rule", METROPOLIS)
def test_metropolis_rates(rule):
    chain = metropolis(rule)
    assert [cycle.affinity for cycle in mm.cycles(chain)] == [3 * F]
    by_hand = ring(["exp(-1)", 1, 1], [1, "exp(-3)", "exp(-1)"])
    assert chain.subs(F=1, x=2) == by_hand
    value = mm.bounds(by_hand, 30, fit="none").entropy_production
    assert abs(mm.entropy_production(chain).subs({F: 1, x: 2}).evalf(40) - exact(value)) < 1e-29
    assert mm.entropy_production(chain.subs(F=0)) == 0


@pytest.mark.parametrize(
    "quantity", ["stationary", "currents", "jumps", "moments", "coarse-grained", "irreversibility"]
)
def test_a_formula_holds_on_each_branch(quantity):
    chain = ring(["min(2, x^2)", "abs(x)", "Piecewise((3, x > 0), (1, True))"], [1, "max(1, x)", 2])
    found = mm.derive(chain, quantity)
    assert mm.latex(found)
    for point, rates in ((-1, ([1, 1, 1], [1, 1, 2])), (4, ([2, 4, 3], [1, 4, 2]))):
        by_hand = mm.derive(ring(*rates), quantity)
        for pair in zip(found.equations, by_hand.equations, strict=True):
            ours, theirs = (
                sp.Matrix([value]).subs(result.where).subs(result.where)
                for (_, value), result in zip(pair, (found, by_hand))
            )
            gap = ours.subs(x, point) - theirs
            assert gap.subs(dict.fromkeys(gap.free_symbols, 1)).norm().evalf(40) < 1e-30


def test_sweep_simulate_and_check():
    chain = metropolis(METROPOLIS[0]).subs(x=1)
    assert mm.sweep(chain, "F", [0], fit="none").points[0].entropy_production == 0
    by_hand = ring([1, 1, 1], [1, "exp(-2)", "exp(-1)"])
    assert str(mm.simulate(chain.subs(F=1), 20, seed=1)) == str(mm.simulate(by_hand, 20, seed=1))
    assert mm.check("entropy_production == 3*F*J21", chain).status == "checked"
    claim = "k13 == Piecewise((1, F > 0), (exp(F), True))"
    assert mm.check(claim, chain, samples=15).status != "refuted"
    assert mm.check("k13 == 1", chain, samples=30).status == "refuted"


def test_an_entry_that_vanishes_on_one_branch():
    chain = ring(["max(0, x)", 1, 1], [1, 1, 1])
    assert "1 -> 2 may be 0" in mm.derive(chain, "entropy-production").notes[0]
    closed = mm.bounds(chain.subs(x=-1), fit="none")
    assert closed.entropy_production.is_infinite()
    assert not any("branch" in note for note in closed.notes)
    assert mm.bounds(chain.subs(x=1), fit="none").entropy_production == 0
    assert mm.check("k21 > 0", chain).status == "refuted"
    assert metropolis(METROPOLIS[0]).notes == ()
