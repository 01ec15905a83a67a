"""Closed forms against derivations by hand, and against the plain sums that they shorten."""

import oracle
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym.arithmetic import short_forms

SHAPES = st.integers(1, 3), st.integers(1, 3)


def rates(table, visible=2, **options):
    return mm.MaskedChain.from_transitions(table, visible, continuous=True, **options)


def ring(size, forward, backward):
    table = {(k, k % size + 1): forward for k in range(1, size + 1)}
    return rates(table | {ends[::-1]: backward for ends in table})


def arrhenius():
    table = {}
    for i, j in ((1, 2), (2, 3), (3, 4), (1, 4), (1, 3)):
        force = "F/2" if (i, j) == (1, 2) else 0
        table[i, j] = f"exp(-beta*(B{i}{j} - E{i} - {force}))"
        table[j, i] = f"exp(-beta*(B{i}{j} - E{j} + {force}))"
    return rates(table)


def proofreading():
    table = {}
    for x, cost in (("R", 1), ("W", "exp(D)")):
        table |= {
            ("E", x): "a",
            (x, "E"): f"b*{cost}",
            ("E", x + "x"): "c",
            (x + "x", "E"): f"d*{cost}",
        }
        table |= {(x, x + "x"): "m*exp(mu/T)", (x + "x", x): "m"}
    return rates(table, ["E", "Rx"])


def by_hand(text):
    names = {name: sp.Symbol(name) for name in ("S", "gamma", "beta")}
    enzyme = {"k1": "k_1", "km1": "k_{-1}", "k2": "k_2", "km2": "k_{-2}", "S": "[S]", "P": "[P]"}
    return sp.parse_expr(text, names | {x: sp.Symbol(name) for x, name in enzyme.items()})


def fermi(lead):
    return f"1/(1 + exp(beta*(epsilon - mu_{lead})))"


# Each entropy production is a current times an affinity, from the spanning trees of the network.
TEXTBOOK = {
    "michaelis-menten": "(k1*k2*S - km1*km2*P)/(k1*S + km1 + k2 + km2*P)*log(k1*k2*S/(km1*km2*P))",
    "maser": "W*gamma_h*gamma_c*(n_h - n_c)*log(n_h*(n_c + 1)/(n_c*(n_h + 1)))"
    "/(W*(gamma_h*(3*n_h + 2) + gamma_c*(3*n_c + 2)) + gamma_h*gamma_c*(3*n_h*n_c + n_h + n_c))",
    "quantum-dot": f"Gamma_L*Gamma_R/(Gamma_L + Gamma_R)*({fermi('L')} - {fermi('R')})"
    "*beta*(mu_L - mu_R)",
    "flashing-ratchet": "V*gamma*k*(1 - exp(-V))/(gamma*(5 + exp(-V)) + 4*k*(1 + exp(-V)))",
}
MODELS = {name: mm.example(name) for name in (*TEXTBOOK, "paper", "kinesin", "martinez")} | {
    "ring": ring(4, "k*exp(F/8)", "k*exp(-F/8)"),
    "arrhenius": arrhenius(),
    "proofreading": proofreading(),
}


def point(chain):
    return {s: sp.Rational(2 * k + 3, 2 * k + 8) for k, s in enumerate(chain.parameters)}


def values(derivation, at):
    """The equations' values, with the definitions put in."""
    known, waiting = dict(at), list(derivation.where)
    while waiting:
        ready = [(name, x) for name, x in waiting if x.free_symbols <= known.keys()]
        known |= {name: x.xreplace(known).evalf(70) for name, x in ready}
        waiting = [pair for pair in waiting if pair not in ready]
        assert ready
    return [x.xreplace(known) for _, x in derivation.equations]


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_textbook_formula_is_as_derived_by_hand_and_about_as_short(name):
    chain, known = MODELS[name], by_hand(TEXTBOOK[name])
    found = mm.entropy_production(chain)
    assert oracle.close(found.subs(point(chain)), known.subs(point(chain)), 50)
    assert sp.count_ops(found) <= 1.25 * sp.count_ops(known)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_every_short_form_has_the_value_of_the_plain_sum(name):
    chain = MODELS[name]
    at = point(chain)
    fixed = chain.subs(at)
    known = mm.bounds(fixed, 40, fit="none")
    p = oracle.steady(oracle.numbers(fixed.matrix))
    assert all(
        oracle.close(x, y, 40) for x, y in zip(values(mm.derive(chain, "stationary"), at), p)
    )
    for key in oracle.QUANTITIES:
        if getattr(known, key) is not None and not (whole := getattr(mm, key)(chain)).has(
            sp.Sum, sp.Integral
        ):
            (named,) = values(mm.derive(chain, key), at)
            assert oracle.close(named, getattr(known, key), 38)
            assert oracle.close(whole.subs(at), getattr(known, key), 38)
    parts = values(mm.derive(chain, "cycles"), at)
    assert oracle.close(
        sum(j * a for j, a in zip(parts[::2], parts[1::2])), known.entropy_production, 38
    )


def test_a_uniform_ring():
    chain = MODELS["ring"]
    assert list(mm.stationary(chain)) == [sp.Rational(1, 4)] * 4
    assert mm.entropy_production(chain) == mm.irreversibility(chain) == by_hand("k*F*sinh(F/8)/2")
    assert mm.entropy_production(ring(5, "p", "q")) == by_hand("(p - q)*log(p/q)")


def test_barriers_and_energies_drop_out_of_the_affinities():
    chain = MODELS["arrhenius"]
    assert [cycle.affinity for cycle in mm.cycles(chain)] == [by_hand("beta*F"), 0]
    found = mm.derive(chain, "entropy-production")
    for _, value in (*found.equations, *found.where):
        assert not value.has(sp.log)
        assert all(sum(isinstance(x, sp.exp) for x in y.args) < 2 for y in value.atoms(sp.Mul))
    assert "exactly if F*beta = 0" in mm.derive(chain, "cycles").notes[-1]


@given(mm.strategies.chains(*SHAPES) | mm.strategies.sparse(3, 4, continuous=True))
def test_the_cycles_add_up_to_the_currents_and_to_the_entropy_production(chain):
    found, flows = mm.cycles(chain), sp.zeros(len(chain.states))
    for cycle in found:
        steps = [chain.states.index(x) for x in cycle.states]
        for j, i in zip(steps, steps[1:] + steps[:1]):
            flows[i, j] += cycle.current
    assert flows - flows.T == mm.currents(chain)
    assert len(found) == sum(i < j for i, j in chain.matrix.todok()) - len(chain.states) + 1
    total = sum((cycle.current * cycle.affinity for cycle in found), sp.S.Zero).evalf(40, maxn=500)
    assert oracle.close(total, oracle.entropy(oracle.numbers(chain.matrix)), 30)


def test_the_cycles_are_as_short_as_can_be():
    """A tree of a 3×3 grid closes cycles of six steps, where four squares will do."""
    pairs = [(k, k + 1) for k in range(1, 10) if k % 3] + [(k, k + 3) for k in range(1, 7)]
    grid = rates(dict.fromkeys(pairs, 1) | {ends[::-1]: 2 + sum(ends) % 3 for ends in pairs})
    assert [len(cycle.states) for cycle in mm.cycles(grid)] == [4] * 4


def test_cycles_with_channels_and_with_one_way_steps():
    (cycle,) = mm.cycles(MODELS["quantum-dot"])
    assert (cycle.channels, cycle.affinity) == (("L", "R"), by_hand("beta*(mu_L - mu_R)"))
    (cycle,) = mm.cycles(rates({(2, 1): 1, (3, 2): 1, (1, 3): 1}))
    assert (cycle.states, cycle.current, cycle.affinity) == (
        ("1", "3", "2"),
        sp.Rational(1, 3),
        sp.oo,
    )
    assert mm.cycles(rates({(1, 2): 1, (2, 1): 3, (3, 1): 1, (3, 2): 1})) == ()


FACTORS = [
    "a",
    "b",
    "exp(x)",
    "exp(-x)",
    "exp(x/2 - y)",
    "exp(a*y)",
    "2",
    "cosh(y)",
    "sqrt(a)",
    "-1",
]
SUMS = st.lists(
    st.lists(st.sampled_from(FACTORS), min_size=1, max_size=3), min_size=1, max_size=5
).map(lambda terms: by_hand(" + ".join(map("*".join, terms))))


@given(SUMS, SUMS, SUMS)
def test_a_short_form_is_equal_to_what_it_shortens(a, b, c):
    expr = a * b / (c**2 + 1)
    at = {s: sp.Rational(k + 2, 7) for k, s in enumerate(sp.symbols("a b x y"))}
    assert oracle.close(short_forms.tidied(expr).subs(at), expr.subs(at), 40)


def test_past_the_budget_nothing_is_lost(monkeypatch):
    chain = MODELS["proofreading"]
    short = mm.entropy_production(chain)
    for module in (short_forms, mm.theory.steady_state, mm.theory.exact_chain):
        monkeypatch.setattr(module, "TERM_BUDGET", 1)
    plain = mm.entropy_production(chain)
    assert sp.count_ops(plain) > 2 * sp.count_ops(short)
    assert oracle.close(plain.subs(point(chain)), short.subs(point(chain)), 50)


@pytest.mark.parametrize(
    "quantity", ["stationary", "currents", "cycles", "jumps", "moments", *oracle.QUANTITIES]
)
def test_decimals_stay_as_written_and_never_multiply_up(quantity):
    printed = repr(mm.derive(MODELS["kinesin"], quantity))
    assert ("4.9e11" if quantity in ("jumps", "moments") else "0.24*exp(0.35*f)") in printed
    assert (
        max(len(word) for word in "".join(c if c.isdigit() else " " for c in printed).split()) < 8
    )


def test_written_decimals_are_the_exact_entries():
    chain = mm.MaskedChain(
        [[0, "0.1*k", 2.5e-7], ["1.25", 0, "k/3e5"], [1, "0.30", 0]], 2, continuous=True
    )
    assert r"\frac{k}{3 \cdot 10^{5}}" in mm.latex(mm.derive(chain, "blocks"))
    assert "0.30" in repr(mm.derive(chain.subs(k="1.5"), "blocks"))
    for value, form in chain.subs(k="1.5").network.written.items():
        assert form.xreplace({s: sp.Rational(s.name) for s in form.free_symbols}) == value


def test_the_papers_notation_for_the_diagonal_and_the_family():
    assert "a33 = " in repr(mm.derive(mm.example("generic-2+2"), "jumps"))
    printed = mm.latex(mm.derive(mm.example("paper"), "family"))
    assert r"\mathbf{C} &= \mathbf{P}(2) \mathbf{B}^{-1}" in printed
    assert r"\mathbf{H} &= \mathbf{B} \mathbf{P}(2)^{-1} \mathbf{P}(3) \mathbf{B}^{-1}" in printed


def test_stall_points_are_real_and_valid():
    chain = MODELS["proofreading"]
    assert mm.stall(chain, "mu") == (by_hand("T*log(b*c/(a*d))"),)
    assert mm.stall(chain, "m") == (0,)
    assert mm.stall(ring(3, "x + 1", "-x"), "x") == (-sp.S.Half,)
    assert (
        mm.stall(
            rates({(1, 2): "k + 1", (2, 1): "k", (2, 3): "q", (3, 2): "q", (3, 1): 2, (1, 3): 1}),
            "k",
        )
        == ()
    )


@given(st.data())
def test_a_stall_point_is_valid_exactly_under_its_conditions(data):
    chain = data.draw(
        st.sampled_from(
            [
                ring(3, "x + a", "b"),
                ring(3, "exp(x) + a", "b"),
                rates({(1, 2): "x", (2, 1): "a", (2, 3): "x + b", (3, 2): 1, (3, 1): 1, (1, 3): 2}),
                rates({(1, 2): "x", (2, 1): "a", (2, 3): "b - x", (3, 2): 1, (3, 1): 1, (1, 3): 2}),
            ]
        )
    )
    at = {sp.Symbol(name): sp.Rational(data.draw(st.integers(1, 30)), 5) for name in "ab"}
    found = mm.derive(chain, "stall", parameter="x")
    allowed = [
        x.subs(at)
        for (_, x), wanted in zip(found.equations, found.conditions)
        if all(c.subs(at) for c in wanted)
    ]
    assert sorted({round(float(x), 12) for x in allowed}) == [
        round(float(x), 12) for x in mm.stall(chain.subs(at))
    ]
