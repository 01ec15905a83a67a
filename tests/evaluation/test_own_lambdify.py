"""A user's own `sp.lambdify`, `evalf` and `subs` on the expressions that the package returns."""

import math
import pickle
import subprocess
import sys

import cloudpickle
import hard_chains as hard
import mpmath
import numpy as np
import oracle
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import maskedmarkov_sym as mm

n, t, e, a, F = sp.symbols("n t e a F")
R = sp.Rational
FEW = settings(max_examples=settings.default.max_examples // 3)


def by_mpmath(expr, point, digits=50):
    with mpmath.workdps(digits):
        values = (mpmath.mpf(R(x).p) / R(x).q for x in point.values())
        return sp.Float(sp.lambdify(list(point), expr, "mpmath")(*values), digits)


@FEW
@given(mm.strategies.chains(2, st.integers(1, 3)), st.integers(1, 5))
def test_jumps_against_paths_and_balls(chain, steps):
    paths = oracle.enumerated(chain, 0, 1, steps)
    assert oracle.close(
        by_mpmath(mm.jump_probabilities(chain, n)[0, 1], {n: steps}, 150), paths, 50
    )
    assert oracle.close(sp.Float(mm.lambdify(chain, "jumps", 50)(steps)[0, 1], 55), paths, 50)
    assert mm.lambdify(chain, "jumps")(steps)[0, 1] == pytest.approx(float(paths), 1e-13, 0)


@FEW
@given(mm.strategies.unicyclic(2, st.integers(1, 3)), st.integers(0, 2))
def test_the_ratio_through_a_tridiagonal_block(chain, detours):
    """Every path along the line has the ratio of the straight one."""
    m, forms = len(chain.hidden), mm.jump_probabilities(chain, n)
    straight = oracle.enumerated(chain, 0, 1, m + 1) / oracle.enumerated(chain, 1, 0, m + 1)
    steps = m + 1 + 2 * detours
    if paths := oracle.enumerated(chain, 1, 0, steps):
        assert oracle.enumerated(chain, 0, 1, steps) / paths == straight
        assert oracle.close(by_mpmath(forms[0, 1] / forms[1, 0], {n: steps}, 70), straight, 50)
        balls = mm.lambdify(chain, "jumps", 55)(steps)
        assert oracle.close(sp.Float(balls[0, 1], 55) / sp.Float(balls[1, 0], 55), straight, 50)


@FEW
@given(mm.strategies.unicyclic(2, st.integers(1, 3)))
def test_a_ring_shows_all_its_entropy_production(chain):
    m, numbers = len(chain.hidden), oracle.numbers(chain.matrix)
    seen = by_mpmath(mm.irreversibility(chain), {}, 70)
    assert oracle.close(seen, oracle.entropy(numbers), 50)
    assert oracle.close(seen, mm.bounds(chain, 55, fit="none").irreversibility, 50)
    # The visible current, times the affinity that the direct and the hidden paths show.
    p, paths = oracle.steady(numbers), lambda *x: oracle.enumerated(chain, *x)
    ratio = paths(1, 0, 1) * paths(0, 1, m + 1) / (paths(0, 1, 1) * paths(1, 0, m + 1))
    current = numbers[1, 0] * p[0] - numbers[0, 1] * p[1]
    assert oracle.close(seen, current * oracle.mp.log(oracle.mp.mpf(ratio.p) / ratio.q), 50)


@FEW
@given(st.booleans().flatmap(lambda x: mm.strategies.chains(2, st.integers(2, 3), continuous=x)))
def test_sums_and_integrals_against_proved_digits(chain):
    proved = mm.bounds(chain, 25, fit="none").irreversibility
    assert oracle.close(by_mpmath(mm.irreversibility(chain), {}, 45), proved, 23)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chain", "point"),
    [
        (hard.SLOW, {e: R(1, 10**10)}),
        (hard.SLOW_RATES, {e: R(1, 10**12)}),
        (hard.ALTERNATING, {e: R(1, 10**4)}),
        (hard.CUBIC, {e: R(1, 20)}),
        (hard.CUBIC_RATES, {e: R(1, 20)}),
        (hard.driven(), {F: R(1, 10**30)}),
    ],
)
def test_hard_sums_to_fifty_digits(chain, point):
    formula, proved = mm.irreversibility(chain), mm.bounds(chain.subs(point), 55, fit="none")
    assert formula.has(sp.Sum, sp.Integral)
    assert pickle.loads(pickle.dumps(formula)) == formula
    for found in formula.subs(point).evalf(50), by_mpmath(formula, point, 90):
        assert abs(found / R(str(proved.irreversibility)) - 1) < 1e-49


def test_a_float_keeps_a_slow_exit_and_equilibrium_gives_zero():
    (series,) = mm.irreversibility(hard.SLOW).atoms(sp.Sum)
    assert series.subs(e, 2.0**-50).evalf(20) == series.subs(e, R(1, 2**50)).evalf(20)
    for formula in map(mm.irreversibility, (hard.driven(), hard.driven(continuous=True))):
        assert formula.subs(F, 0).evalf(50) == 0
        assert sp.lambdify(F, formula, "mpmath")(0) == 0


def test_a_sum_that_the_user_cuts_short_is_sympys():
    (series,) = mm.irreversibility(hard.SLOW.subs(e="1/20")).atoms(sp.Sum)
    terms = sum(series.function.subs(n, k).evalf(30) for k in (2, 3, 4))
    assert oracle.close(series.subs(sp.oo, 4).evalf(20), terms, 18)
    assert sp.lambdify([], series.subs(sp.oo, 4), "numpy")() == pytest.approx(float(terms))


@pytest.mark.parametrize("chain", [hard.CUBIC, hard.ROTATING, hard.NILPOTENT])
def test_jumps_are_real_for_numpy_and_exact_after_subs(chain):
    point = {x: R(1, 20) if x == e else R(1, 3) for x in chain.parameters}
    paths = [oracle.enumerated(chain.subs(point), 0, 1, k) for k in range(1, 6)]
    for model in chain, chain.subs(point):
        form = mm.jump_probabilities(model, n)[0, 1]
        found = sp.lambdify([n, *point], form, "numpy")(
            np.arange(1, 6), *map(float, point.values())
        )
        assert found.dtype == float
        assert found == pytest.approx(list(map(float, paths)), rel=1e-13)
        assert sp.expand(form.subs(point).subs(n, 4)) == paths[3]
        assert oracle.close(form.evalf(50, subs=point | {n: 5}), paths[4], 49)


def test_densities_of_a_cubic():
    form, fixed = mm.excursion_densities(hard.CUBIC_RATES, t)[0, 1], hard.CUBIC_RATES.subs(e="1/8")
    x = oracle.numbers(fixed.matrix)
    wanted = (x[:2, 2:] * oracle.mp.expm(x[2:, 2:] * 3) * x[2:, :2])[0, 1]
    assert form.has(sp.RootSum)
    assert oracle.close(form.subs({e: R(1, 8), t: 3}).evalf(50), wanted, 49)
    assert oracle.close(by_mpmath(form, {e: R(1, 8), t: 3}), wanted, 49)


def test_numbered_roots():
    chain = hard.CUBIC.subs(e="1/20")
    total = sum(x.weights[0, 1] * x.rate**3 for x in mm.modes(chain))
    paths = oracle.enumerated(chain, 0, 1, 5)
    assert total.has(sp.CRootOf)
    assert pickle.loads(pickle.dumps(total)) == total
    assert sp.lambdify([], total, "numpy")() == pytest.approx(float(paths))
    with mpmath.workdps(55):
        assert oracle.close(sp.lambdify([], total, "mpmath")().real, paths, 50)


@pytest.mark.parametrize("continuous", [False, True])
def test_an_expansion(continuous):
    chain, small = hard.driven(continuous), R(1, 10**12)
    found = by_mpmath(mm.expansion(chain, "irreversibility", order=3), {F: small}, 30)
    proved = mm.bounds(chain.subs(F=small), 30, fit="none").irreversibility
    assert math.isclose(found / R(str(proved)) - 1, 0, abs_tol=1e-22)


WORKER = """
import pickle, sys
import sympy as sp
import maskedmarkov_sym as mm

for name in "paper", "martinez":  # formulas of the worker's own come first
    other = mm.irreversibility(mm.example(name))
    for module in "numpy", "mpmath":
        sp.lambdify(list(other.free_symbols), other, module)(0.5)
for function, arguments in pickle.load(sys.stdin.buffer):
    print(float(function(*arguments).real))
"""


def test_a_function_keeps_its_formula_in_another_process():
    odd = sp.Symbol("'); raise SystemExit #")  # a name is data, wherever it goes
    cubic = hard.CUBIC.subs(e="1/16")
    paths = oracle.enumerated(cubic, 0, 1, 5)
    cases = [
        (mm.jump_probabilities(hard.CUBIC, n)[0, 1], {e: 1 / 16, n: 5}, paths),
        (sum(x.weights[0, 1] * x.rate**3 for x in mm.modes(cubic)), {}, paths),
    ]
    for chain in hard.SLOW, hard.SLOW_RATES:
        proved = mm.bounds(chain.subs(e="1/16"), fit="none").irreversibility
        cases.append((mm.irreversibility(chain).xreplace({e: odd}), {odd: 1 / 16}, proved))
    kinds = sp.RootSum, sp.CRootOf, sp.Sum, sp.Integral
    assert all(formula.has(kind) for (formula, _, _), kind in zip(cases, kinds))
    calls = [
        (sp.lambdify(list(point), formula, module), list(point.values()))
        for module in ("numpy", [{"log": math.log}, "mpmath"])  # mpmath's log cannot be pickled
        for formula, point, _ in cases
    ]
    done = subprocess.run(
        [sys.executable, "-c", WORKER], input=cloudpickle.dumps(calls), capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    wanted = 2 * [float(value) for _, _, value in cases]
    assert list(map(float, done.stdout.split())) == pytest.approx(wanted, rel=1e-11)
