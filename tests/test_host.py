"""As a library, the package neither changes its host's settings nor depends on them."""

import copy
import decimal
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
import threadpoolctl
from hypothesis import given, settings
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym.quantities.derive import QUANTITIES

PAPER = mm.example("paper")
LONG = sp.Integer(3) ** 10_000


def every_kind_of_result():
    found, steps = mm.bounds(PAPER, added_states=0), mm.simulate(PAPER, 3000)
    rates, n = mm.example("martinez"), sp.Symbol("n", integer=True, positive=True)
    return [
        *(PAPER, found, found.fit, found.witness, found.least, found.fit.chain),
        *(mm.blocks(PAPER), mm.modes(PAPER), mm.family(PAPER), mm.family_map(PAPER)),
        *(mm.cycles(PAPER), mm.coarse_chain(PAPER), mm.recurrence(PAPER)),
        *(mm.jump_probabilities(PAPER, n), mm.irreversibility(PAPER), mm.irreversibility(rates)),
        *(mm.derive(PAPER, quantity) for quantity in QUANTITIES),
        mm.Observables([[[1]]]),
        mm.sweep(PAPER, "dmu", [0, 0.5], fit="none"),
        mm.sweep(mm.example("kinesin"), ["f", "mu"], [[0], [0]], fit="none"),
        mm.simulate(rates, 3),
        mm.count_jumps(steps),
        mm.infer(steps, hidden_states=1),
        *(mm.check(claim, samples=5) for claim in ("p1 > 1/2", "p1 <= 1")),
        mm.verify("hierarchy-printed", "29"),
    ]


def shown(result):
    methods = ("__repr__", "as_json", "_repr_html_", "_repr_latex_")
    return [getattr(result, name)() for name in methods if hasattr(result, name)]


@pytest.fixture(scope="module")
def results():
    return every_kind_of_result()


def test_every_result_can_be_pickled(results):
    for result in results:
        assert shown(pickle.loads(pickle.dumps(result))) == shown(result)
        assert shown(copy.deepcopy(result)) == shown(result)


@pytest.mark.parametrize("quantity", ["entropy_production", "irreversibility", "stationary"])
@pytest.mark.parametrize("digits", [None, 20])
def test_a_lambdified_formula_can_be_pickled(quantity, digits):
    function = mm.lambdify(PAPER, quantity, digits)
    assert np.all(function(dmu=0.5) == pickle.loads(pickle.dumps(function))(dmu=0.5))


@pytest.mark.slow
def test_the_hosts_settings_change_no_result(results, monkeypatch):
    expected = list(map(shown, results))
    monkeypatch.setattr(flint.ctx, "prec", 8)
    monkeypatch.setattr(mpmath.mp, "dps", 3)
    monkeypatch.setitem(decimal.DefaultContext.traps, decimal.Inexact, True)
    everything = list(decimal.getcontext().traps)
    strict = decimal.Context(2, decimal.ROUND_UP, -5, 5, capitals=0, traps=everything)
    with decimal.localcontext(strict), np.errstate(all="raise"), warnings.catch_warnings():
        warnings.simplefilter("error")
        for result, before in zip(every_kind_of_result(), expected):
            assert shown(result) == before
    assert (flint.ctx.prec, mpmath.mp.dps) == (8, 3)


@pytest.mark.slow
def test_threads_leave_the_hosts_settings_alone():
    def settings_now():
        threads = [x["num_threads"] for x in threadpoolctl.threadpool_info()]
        return list(warnings.filters), threads, flint.ctx.prec, flint.ctx.cap

    def work(name):
        return mm.bounds(mm.example(name), 6, added_states=0).as_json()

    names = ["maser", "paper", "martinez"]
    expected = list(map(work, names))
    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(3) as pool:
        before = settings_now()
        assert list(pool.map(work, names)) == expected
        assert settings_now() == before


@pytest.fixture
def usual_limit_on_integers():
    before = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(4300)
    yield
    assert sys.get_int_max_str_digits() == 4300
    sys.set_int_max_str_digits(before)


@pytest.mark.parametrize("quantity", ["stationary", "entropy-production", "jumps", "blocks"])
def test_very_long_integers_print(usual_limit_on_integers, quantity):
    digits = str(flint.fmpz(int(LONG)))
    rates = [[0, 1, 2], [1, 0, 1], [f"{digits}*k", 3, 0]]
    chain = mm.MaskedChain(rates, 2, continuous=True)
    found = mm.derive(chain, quantity)
    if quantity == "blocks":
        assert digits in repr(found)
    assert digits[:10] in mm.latex(chain)
    assert min(len(repr(found)), len(found.latex())) > len(digits)
    exec(found.python(), {})
    exact = mm.bounds(chain.subs(k=1 / LONG), 20, witness=False).entropy_production
    value = mm.lambdify(chain, "entropy_production", 20)(k=1 / LONG)
    assert float(value) == pytest.approx(float(exact))


def test_very_long_integers_in_messages_and_claims(usual_limit_on_integers):
    with pytest.raises(mm.InputError, match="sums to"):
        mm.MaskedChain([[LONG * sp.Symbol("k"), 1], [1, 0]], 1)
    assert "refuted" in repr(mm.check("p1 > 3^10000"))


@settings(max_examples=2)
@given(st.integers(2, 3))
def test_check_works_inside_a_users_property(denominator):
    assert mm.check(f"p1 > 1/{denominator}").status == "refuted"


def test_check_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mm.check("irreversibility >= coarse_grained")
    assert list(tmp_path.iterdir()) == []
