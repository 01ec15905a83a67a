"""A user's own expression, as a formula, as digits and in a verdict."""

import math
import shutil
from decimal import Decimal

import oracle
import pytest
import sympy as sp
from oracle import mp

import maskedmarkov_sym as mm

FANO = "variance(J[1->2])/mean(J[1->2])"
RING = """
time = "continuous"
convention = "rows"
matrix = [[0, "a", "b"], ["b", 0, "a"], ["a", "b", 0]]
[parameters]
a = 3
b = 1
[define]
fano = "variance(J[1->2])/mean(J[1->2])"
"""


@pytest.fixture
def ring(tmp_path):
    (path := tmp_path / "ring.toml").write_text(RING)
    return path


@pytest.mark.parametrize("size", [3, 4, 6])
def test_the_fano_factor_of_a_uniform_ring(size):
    rows = [
        [{1: "a", size - 1: "b"}.get((i - j) % size, 0) for j in range(size)] for i in range(size)
    ]
    chain = mm.MaskedChain(rows, continuous=True, convention="columns")
    a, b = chain.parameters
    assert sp.cancel(mm.formula(chain, FANO) - (a + b) / (size * (a - b))) == 0
    assert mm.lambdify(chain, FANO)(a=[2, 3], b=1) == pytest.approx([3 / size, 2 / size])
    assert mm.check(f"{FANO} == (a + b)/({size}*(a - b))", chain).status == "checked"


def test_a_definition_passes_through_every_command(run, ring):
    assert run("value", ring, "fano", "--digits", 5, "--json").json["values"] == {"fano": "0.66667"}
    assert "(a + b)/(3*(a - b))" in run("derive", ring, "fano").out
    assert run("check", "fano*(a - b) >= a/3", ring, "--json").json["status"] == "checked"
    swept = run("sweep", ring, "--over", "a=2:5:2", "--show", "fano", "--digits", 3)
    assert [row.split()[1] for row in swept.out.splitlines()[1:3]] == ["1.00", "0.500"]


@pytest.mark.parametrize(
    "arguments",
    [("value", "coarse_grained"), ("derive", "irreversibility"), ("value", "pi[1]"), ("bounds",)],
)
def test_what_needs_an_observer_says_so(run, ring, arguments):
    done = run(arguments[0], ring, *arguments[1:])
    assert done.status == 2 and "needs an observer" in done.err


def test_a_claim_that_needs_an_observer_says_so(run, ring):
    done = run("check", "coarse_grained <= entropy_production", ring)
    assert done.status == 2 and "needs an observer" in done.err


def test_an_arrow_points_from_the_source():
    chain = mm.example("paper")
    assert mm.value(chain, "J[1->2]") == mm.value(chain, "J21") == -mm.value(chain, "J[2->1]") != 0


def test_cancellation_costs_no_digit(ring):
    found = mm.value(mm.load(ring), "p[1] + exp(-300) - 1/3", 40)
    with mp.workdps(60):
        assert oracle.close(found, mp.exp(-300), 39)


def test_ten_thousand_digits(ring):
    assert mm.value(mm.load(ring), "fano", 10_000) == Decimal("0." + "6" * 9999 + "7")


def test_zero_is_printed_only_if_proved(ring):
    chain = mm.load(ring)
    assert mm.value(chain, "p[1] - p[2]") == 0
    with pytest.raises(mm.InputError, match=r"Cannot tell .* from 0"):
        mm.value(chain, "sin(p[1])^2 + cos(p[1])^2 - 1")


def test_a_symbol_of_its_own():
    chain = mm.example("paper").subs(dmu=1)
    with mp.workdps(60):
        jumps = oracle.jumps(oracle.numbers(chain.matrix), 2, 200)
        wanted = sum(x[1, 0] / 2**n for n, x in enumerate(jumps, 1))
        assert oracle.close(mm.value(chain, "sum(z^n*p[1->2](n))", 40, at={"z": "1/2"}), wanted, 39)
    with pytest.raises(mm.InputError, match="no value for z"):
        mm.value(chain, "sum(z^n*p[1->2](n))")


@pytest.mark.parametrize("text", ["1/(p[1] - p[2])", "log(-p[1])", "sum(1/n)"])
def test_what_has_no_value_is_refused(ring, text):
    with pytest.raises(mm.InputError):
        mm.value(mm.load(ring), text)


def test_a_misspelling_gets_the_nearest_name(run):
    done = run("value", "example:paper", "entropy_prodution")
    assert done.status == 2 and "did you mean entropy_production" in done.err


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_the_latex_compiles(ring, tmp_path):
    parts = [mm.derive(mm.load(ring), x) for x in ("fano", "J[1->2]*affinity[1->2->3]")]
    parts.append(mm.derive(mm.example("paper"), "entropy_production - coarse_grained"))
    oracle.assert_compiles(mm.document("Own quantities", *parts), tmp_path)


def test_a_length_that_falls_with_the_index():
    chain = mm.example("paper").subs(dmu=0)
    found = mm.formula(chain, "sum(log(p[1->2](4 - n)), n, 1, 3)").doit()
    wanted = sum(sp.log(oracle.enumerated(chain, 1, 0, n)) for n in (1, 2, 3))
    assert oracle.close(found, wanted, 30)


def test_a_divergent_series_has_no_formula():
    with pytest.raises(mm.InputError):
        mm.formula(mm.example("paper").subs(dmu=0), "sum(100^n*p[1->2](n))")


@pytest.mark.parametrize(("text", "dmu"), [("sqrt(dmu)^2 + p[1]", -1), ("dmu/dmu + p[1]", 0)])
def test_what_cancels_is_still_undefined(text, dmu):
    chain = mm.example("paper")
    for use in mm.value, mm.formula:
        with pytest.raises(mm.InputError):
            use(chain, text, at={"dmu": dmu})
    there, elsewhere = mm.lambdify(chain, text)(dmu=[dmu, 1])
    assert math.isnan(there) and elsewhere == pytest.approx(
        1 + float(mm.value(chain, "p1", at={"dmu": 1}))
    )
    swept = mm.sweep(chain, "dmu", [dmu, 1], show=[text], fit="none")
    assert [x.values[text] is None for x in swept.points] == [True, False]


@pytest.mark.parametrize("values", ["12", 1])
def test_a_sweep_needs_a_list(values):
    with pytest.raises(mm.InputError, match="a list"):
        mm.sweep(mm.example("paper"), "dmu", values)


@pytest.mark.parametrize("name", ["Z", "X"])
def test_no_part_takes_the_name_of_a_symbol(name):
    chain, scope = mm.example("paper"), {}
    found = mm.derive(chain, f"coarse_grained + {name}")
    assert name not in [str(x) for x, _ in (*found.equations, *found.where)]
    exec(found.python(), scope)
    assert scope["expression"](**{name: 2}) == pytest.approx(2.00899465329052)


@pytest.mark.parametrize("text", ["d_mu*p[1]", "Dmu*p[1]", "diff(p[1], y)"])
def test_a_mistyped_parameter_is_no_symbol_of_its_own(text):
    with pytest.raises(mm.InputError, match="unknown name"):
        mm.formula(mm.example("paper"), text)


def test_a_ratio_cancels_its_normalisation():
    assert not mm.derive(mm.example("michaelis-menten"), "J[E->ES]/entropy_production").where


def test_a_limit_has_no_case_for_one_step():
    found = mm.formula(mm.example("paper"), "limit(p[1->2](n + 1)/p[1->2](n), n, oo)")
    term, n, *_ = found.args
    assert not term.has(sp.Piecewise)
    assert oracle.close(term.subs(n, 200), (5 + sp.sqrt(57)) / 20, 30)  # the slowest mode


def test_an_expression_may_start_with_a_minus_sign(run, ring):
    found = run("value", ring, "-fano", "-log(2)", "--digits", 3, "--json").json
    assert found["values"] == {"-fano": "-0.667", "-log(2)": "-0.693"}
    assert "(a + b)/(3*(-a + b))" in run("derive", ring, "-fano").out
    assert run("check", "--json", "-p1 <= 0", ring).json["claim"] == "-p1 <= 0"


def test_a_sweep_without_an_observer_has_no_empty_columns(ring):
    found = mm.sweep(mm.load(ring), "a", [2], show=["fano"])
    assert found.rows()[0] == ("a", "fano", "entropy_production")
    assert found.points[0].coarse_grained is None and "No lower bounds" in found.notes[-1]


def test_rounding_does_not_choose_a_branch(ring):
    step = mm.lambdify(mm.load(ring), "Piecewise((1, exp(x) > 1), (2, True))*p1")
    assert step(x=[-1, 0, 1e-17, 1]) == pytest.approx([2 / 3, 2 / 3, 1 / 3, 1 / 3])


STEPS = mm.MaskedChain(
    [["1/2-x", "1/5", "3/10"], ["x", "3/5", "1/5"], ["1/2", "1/5", "1/2"]], 2, defaults={"x": "1/4"}
)  # p12(n) is 3/50 times 2^(2 − n), from n = 2 on.
RATES = mm.MaskedChain(
    [[0, 1, 2], ["k", 0, 1], [3, 2, 0]], 2, continuous=True, defaults={"k": 10}, define={"K": "k/2"}
)  # psi12(t) is 4·exp(−3t).
SLOW_ASIDE = mm.MaskedChain(
    [
        ["1/2", "1/5", "1/4", "1/20"],
        ["1/5", "3/5", "1/4", 0],
        ["1/5", "1/5", "1/2", 0],
        ["1/10", 0, 0, "19/20"],
    ],
    2,
)


@pytest.mark.parametrize(
    ("chain", "text", "wanted"),
    [
        (RATES, "sum(K, k, 1, 3)", 15),
        (RATES, "integral(t, t, 0, 1)", 0.5),
        (RATES, "integral(t^2*exp(4*t)*psi12(t), t, 1, 2)", 8 * mp.e**2 - 4 * mp.e),
        (RATES, "diff(p1, k) - diff(p1, k) + 1", 1),
        (STEPS, "sum(log(k), k, 5, 2) + 1", 1),
        (STEPS, "diff(x^2, x) + sum(p12(n)/n)", 0.5 + mp.mpf("0.08") + mp.log(2) * 6 / 25),
        (STEPS, "sum((2 - 10^-80)^n*p12(n), n, 2, oo)/10^79", mp.mpf("4.8")),
        (SLOW_ASIDE, "sum((3/2)^n*p12(n))", 0.75),
    ],
)
def test_sums_and_integrals_by_value_and_by_formula(chain, text, wanted):
    assert oracle.close(mm.value(chain, text, 30, at=chain.defaults), wanted, 29)
    assert oracle.close(sp.N(mm.formula(chain, text, at=chain.defaults), 35), wanted, 29)


def test_a_sum_that_ends_before_it_starts_is_zero_in_its_formula():
    assert mm.formula(STEPS, "sum(log(k), k, 5, n)").subs("n", 2).doit() == 0


@pytest.mark.parametrize(
    ("chain", "text", "at"),
    [
        (STEPS, "sum(2^n, n, 1, oo)", {}),
        (STEPS, "sum(3^n*p12(n))", {}),
        (RATES, "integral(exp(t), t, 0, oo)", {}),
        (STEPS, "exp(log(J12))", {"x": "2/5"}),
        (STEPS, "(x - 1/4)*log(-p1)", {"x": "1/4"}),
        (STEPS, "J12/J12", {"x": "1/3"}),
        (STEPS, "max(sqrt(J12), 1)", {"x": "2/5"}),
        (STEPS, "sum(sqrt((200 - n)*p12(n)*p21(n))*p12(n))", {}),
        (STEPS, "p12(n)", {"n": "5/2"}),
        (STEPS, "sum(k, k, 1, n)", {"n": "3/2"}),
    ],
)
@pytest.mark.parametrize("use", [mm.value, mm.formula])
def test_what_is_undefined_gets_neither_value_nor_formula(chain, text, at, use):
    with pytest.raises(mm.InputError):
        use(chain, text, at=at)


def test_values_far_from_one():
    with mp.workdps(60):
        wanted = Decimal(mp.nstr(4 * mp.exp(-3 * 10**12), 20))
    assert mm.value(RATES, "psi12(10^12)", 20) == wanted
    assert mm.value(STEPS, "-entropy_production", at={"x": 0}) == Decimal("-inf")
    with pytest.raises(mm.InputError, match="exponent past"):
        mm.value(STEPS, "exp(10^20*p1)")


def test_a_transient_state_changes_no_derivative():
    rows = [["1/2-x", "1/5", "3/10"], ["x", "3/5", "2/5"], ["1/2", "1/5", "3/10"]]
    more = mm.MaskedChain([*([*row, "1/4"] for row in rows), [0, 0, 0, "1/4"]], 2)
    text, at = "diff(entropy_production, x)", {"x": "2/5"}
    assert mm.value(more, text, at=at) == mm.value(mm.MaskedChain(rows, 2), text, at=at) != 0
    assert mm.formula(more, "p4*log(p4)") == 0
