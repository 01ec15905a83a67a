"""Formulas in named steps, and the forms that textbooks print."""

import random

import oracle
import pytest
import sympy as sp
from pages import page

import maskedmarkov_sym as mm
from maskedmarkov_sym.arithmetic.short_forms import size


def rates(table):
    return mm.MaskedChain.from_transitions(table, continuous=True)


def point(chain):
    draw = random.Random(0)
    return {x: sp.Rational(draw.randint(1, 9), 100) for x in chain.parameters}


def worked_out(derivation, values):
    """By going through the steps from the top."""
    known = dict(values)
    for name, step in derivation.where:
        known[name] = step.xreplace(known)
    return [x.xreplace(known) for _, x in derivation.equations]


def sides(derivation):
    return [x for _, x in (*derivation.equations, *derivation.where)]


@pytest.mark.parametrize("name", ["ladder-50-continuous", "ladder-50", "generic-2+5-continuous"])
@pytest.mark.parametrize("text", ["stationary", "J[1->2]", "passage[1->7]", "splitting[3->7,1]"])
def test_large_networks(name, text):
    chain = mm.example(name)
    found, values = mm.derive(chain, text), point(chain)
    assert len(str(found)) < 16_000
    a = oracle.numbers(chain.subs(values).matrix)
    wanted = oracle.steady(a) if text == "stationary" else [mm.value(chain.subs(values), text, 40)]
    assert all(
        oracle.close(x, y, 38) for x, y in zip(worked_out(found, values), wanted, strict=True)
    )
    if text != "J[1->2]":
        terms = (x for side in sides(found) for x in sp.preorder_traversal(side))
        assert not any(x.is_Mul and x.could_extract_minus_sign() for x in terms)


@oracle.needs_tex
def test_steps_fit_a_column(tmp_path):
    ladder = mm.example("ladder-50-continuous")
    found = [mm.derive(ladder, x) for x in ("stationary", "J[1->2]", "passage[1->50]")]
    found += [
        mm.derive(mm.example("generic-2+5"), x) for x in ("variance(J12)", "jumps", "diff(p1,a12)")
    ]
    found += [mm.derive(mm.example("kinesin"), "covariance(J[2->5], time[H])", steps=True)]
    oracle.assert_compiles(page("column", [x.latex(width="column") for x in found]), tmp_path)


@pytest.mark.parametrize("name", ["ring-4", "generic-2+2-continuous", "flashing-ratchet"])
@pytest.mark.parametrize(
    "quantity",
    [
        "stationary",
        "currents",
        "cycle-fluxes",
        "moments",
        "generating-function",
        "entropy-production",
        "coarse-grained",
    ],
)
def test_both_forms_of_a_set_agree(name, quantity):
    chain = mm.example(name)
    stepped, expanded = (mm.derive(chain, quantity, steps=x) for x in (True, False))
    assert [x for x, _ in stepped.equations] == [x for x, _ in expanded.equations]
    values = point(chain) | dict.fromkeys(sp.symbols("s z"), sp.S.Half)
    whole = mm.formula(chain, quantity).xreplace(values)
    for x, y in zip(
        worked_out(stepped, values), whole if whole.is_Matrix else [whole], strict=True
    ):
        assert abs(sp.N(x - y, 30, chop=1e-40)) < 1e-28


def test_long_jumps_are_given_by_their_matrices():
    chain = mm.example("ladder-10")
    found, values = mm.derive(chain, "jumps"), point(chain)
    matrices = {x: y.xreplace(values) for x, y in found.where}
    left, (block, exponent), right = (x.args if x.is_Pow else x for x in found.equations[1][1].args)
    product = matrices[left] * matrices[block] ** exponent.subs("n", 4) * matrices[right]
    assert product[0] == oracle.enumerated(chain.subs(values), 0, 1, 4)


def test_a_cut_state_keeps_its_factors():
    """Two complete graphs share state 4, so a ratio within one holds no rate of the other."""
    blocks = range(1, 5), range(4, 8)
    chain = rates({(i, j): f"k{i}{j}" for x in blocks for i in x for j in x if i != j})
    found = mm.derive(chain, "p7/p5", steps=True)
    used = {x.name for side in sides(found) for x in side.free_symbols} & {
        *map(str, chain.parameters)
    }
    assert used == {f"k{i}{j}" for i in blocks[1] for j in blocks[1] if i != j}


def test_doubles_keep_their_digits_on_a_stiff_chain():
    chain, draw = mm.example("ladder-20-continuous"), random.Random(1)
    values = {x.name: 10.0 ** draw.randint(-10, 10) for x in chain.parameters}
    scope = {}
    exec(mm.derive(chain, "passage[1->20]").python(), scope)
    wanted = float(mm.value(chain, "passage[1->20]", at=values))
    assert scope["expression"](**values) == pytest.approx(wanted, rel=1e-13)


def test_the_user_chooses_the_form(run):
    assert "R3 = " in run("derive", "example:ring-3", "p1", "--steps").out
    assert "R3 = " not in run("derive", "example:ring-3", "p1").out
    assert "R3 = " in run("derive", "example:generic-2+3", "p1").out
    assert "R3 = " not in run("derive", "example:generic-2+3", "p1", "--expanded").out
    assert "no form in steps" in run("derive", "example:paper", "cycles", "--steps").err


ENZYME = {"E->ES": {"on": "k1*S"}, "ES->E": {"on": "km", "cat": "k2"}}
RING = {f"{k}->{k % 3 + 1}": f"u{k}" for k in (1, 2, 3)} | {
    f"{k % 3 + 1}->{k}": f"w{k}" for k in (1, 2, 3)
}
TREES = "(u2*u3 + w1*u3 + w1*w2 + u3*u1 + w2*u1 + w2*w3 + u1*u2 + w3*u2 + w3*w1)"


@pytest.mark.parametrize(
    ("chain", "text", "textbook"),
    [
        (rates(ENZYME), "J[ES->E,cat]", "k1*k2*S/(k1*S + km + k2)"),
        (rates(ENZYME), "variance(J[ES->E,cat])/J[ES->E,cat]", "1 - 2*k1*k2*S/(k1*S + km + k2)**2"),
        (
            rates({"0->1": "L", "1->0": "R"}),
            "variance(count[1->0])/count[1->0]",
            "(L**2 + R**2)/(L + R)**2",
        ),
        (mm.example("hopfield"), "error", "(k_C + m)*(l_C + w)/((k_D + m)*(l_D + w))"),
    ],
)
def test_textbook_forms(chain, text, textbook):
    ((_, found),) = mm.derive(chain, text).equations
    assert found == sp.parse_expr(textbook, {x.name: x for x in chain.parameters})


def test_derridas_ring():
    velocity = sp.sympify(f"(u1*u2*u3 - w1*w2*w3)/{TREES}")
    rest = sp.sympify("(u1*u2*u3 + w1*w2*w3)/2 - v**2*(u1 + u2 + u3 + w1 + w2 + w3)")
    assert sp.cancel(mm.formula(rates(RING), "J[1->2]") - velocity) == 0
    found = mm.derive(rates(RING), "variance(J[1->2])/2")
    ((_, diffusion),), (v, Z) = found.equations, sp.symbols("v Z")
    assert sp.expand(diffusion - rest / Z) == 0 and size(diffusion) < 30
    assert sp.cancel(dict(found.where)[v].subs(found.where) - velocity) == 0


@pytest.mark.parametrize("name", ["generic-2+2", "flashing-ratchet", "michaelis-menten"])
def test_the_cycle_fluxes_make_up_the_entropy_production(name):
    """Hill's sum over the one-way fluxes, each times its cycle's affinity."""
    chain = mm.example(name)
    chain = chain.subs(point(chain))
    terms = (
        f"({flux})*{name.name.replace('cycle_flux', 'affinity')}"
        for name, flux in mm.derive(chain, "cycle-fluxes").equations
    )
    assert oracle.close(
        mm.value(chain, " + ".join(terms), 30), mm.value(chain, "entropy_production", 30), 28
    )
