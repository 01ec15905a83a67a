"""Parameters that are formulas, the user's definitions, and `constants`."""

import pickle

import pytest
import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.model.inquiries import numeric
from maskedmarkov_sym.model.parameters import names_in

K, k_on, p = sp.symbols("K k_on p")
TABLE = {"1 -> 2": "k_on", "2 -> 1": "k_off", "2 -> 3": 2, "3 -> 2": 1, "3 -> 1": 3, "1 -> 3": 1}


def model(define=None, table=TABLE, **defaults):
    defaults = {"k_on": 2, "K": 4, "k_off": "K*k_on"} | defaults
    return mm.MaskedChain.from_transitions(
        table, 2, continuous=True, defaults=defaults, define=define
    )


def test_a_formula_is_put_into_the_entries():
    chain = model()
    assert (chain.parameters, chain.defaults) == ((K, k_on), {"K": 4, "k_on": 2})
    assert chain.matrix[0, 1] == chain.constants["k_off"] == K * k_on
    assert chain.subs(K=1).constants == {"K": 1, "k_off": k_on}
    assert float(mm.entropy_production(numeric(chain))) == pytest.approx(0.02658787594)


def test_a_value_overrides_a_formula_in_any_order():
    chain = model()
    together = chain.subs(k_on=5, k_off=3)
    assert together == chain.subs(k_on=5).subs(k_off=3) == chain.subs(k_off=3).subs(k_on=5)
    assert together.matrix[:, 1].T.tolist() == [[3, -5, 2]]
    assert together.constants == {"K": 4, "k_off": 3, "k_on": 5}
    assert chain.subs(k_off="2*k_off").matrix[0, 1] == 2 * K * k_on
    assert chain.subs(k_off=3, K=0).matrix[0, 1] == 3


def test_sweeps_follow_or_override_the_formula():
    (by_ratio,) = mm.sweep(model(), "K", [5], digits=5, fit="none").points
    (by_rate,) = mm.sweep(model(), "k_off", [10], digits=5, fit="none").points
    assert by_ratio.entropy_production == by_rate.entropy_production
    assert float(by_rate.entropy_production) != pytest.approx(0.026588)


def test_formulas_use_formulas_and_names_without_a_default():
    chain = model(K="exp(-dG)")
    assert chain.matrix[0, 1] == k_on * sp.exp(-sp.Symbol("dG"))
    assert chain.subs(K=3).matrix[0, 1] == 3 * k_on
    with pytest.raises(mm.InputError, match="no value for the parameter dG"):
        numeric(chain)


def test_rows_may_have_their_sums_only_with_the_formula():
    chain = mm.MaskedChain([["q", "p"], [0.3, 0.7]], ["2"], defaults={"q": "1 - p", "p": "2*r"})
    assert chain.subs(p="1/5").matrix * 10 == sp.Matrix([[7, 2], [3, 8]])


def test_channels_limits_and_own_symbols_are_kept():
    rate = sp.Symbol("k_on", positive=True)
    table = TABLE | {"1 -> 2": {"a": rate, "b": 1}, "2 -> 1": {"a": "k_off", "b": 1}}
    chain = model(table=table, K="V/(1 - exp(-V))")
    assert chain.subs(V=0).constants["k_off"] == rate
    assert chain.subs(K=2).channels["2", "1"] == {"a": 2 * rate, "b": 1}


def test_constants_hold_what_was_set_in_a_plain_model():
    chain = mm.example("paper").subs(dmu="2*p").subs(p=0)
    assert chain.constants == {"dmu": 0, "p": 0}
    assert chain == mm.example("paper").subs(dmu=0)


def test_a_parameter_may_serve_definitions_only():
    chain = model({"power": "work*J[1->2]", "two": 2}, work="c/k_on", c=3)
    assert chain.definitions == {"power": "work*J[1->2]", "two": "2"}
    assert chain.constants == {"c": 3, "k_off": K * k_on, "work": 3 / k_on}
    assert numeric(chain.subs(c=5)).constants["work"] == sp.Rational(5, 2)
    assert chain.subs(k_on=0).constants["work"] is sp.nan
    assert chain.subs(K="c").defaults == {"c": 3, "k_on": 2}
    assert chain.subs(c=5) != chain.subs(c=6)


def test_definitions_survive(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text('rates = [[0, "k"], [1, 0]]\n[define]\ntime = "1/k"\nhalf = 0.5\n')
    chain = mm.load(path, visible=["2"]).subs(k=2)
    assert chain.definitions == {"time": "1/k", "half": "0.5"}
    copy = pickle.loads(pickle.dumps(chain))
    assert (copy, hash(copy), copy.constants) == (chain, hash(chain), {"k": 2})
    assert model({"x": "1"}) != model({"x": "2"})


def test_states_and_functions_are_no_names():
    assert names_in("1e3*k_{-1}*[S]*p[E] + mean(J[E->S])/x") == ["k_{-1}", "[S]", "x"]


DOUBLING = {f"a{n}": f"a{n + 1}*(1 + a{n + 1})" for n in range(40)}


@pytest.mark.parametrize(
    ("define", "defaults", "message"),
    [
        (None, {"K": "a", "a": "2*k_off"}, "circular: (K -> a -> k_off|k_off -> K -> a) -> "),
        (None, {"K": "2*K"}, "circular: K -> K"),
        (None, {"k_of": "2*K"}, "no parameter k_of"),
        (None, {"K": "a0"} | DOUBLING, "too long or too deep"),
        ({"x": "p[E]"}, {"E": 1}, "no parameter E"),
        ({"a": "b + 1", "b": "2*a"}, {}, "circular: a -> b -> a"),
        ({"K": "1"}, {}, "both a parameter and a definition"),
        ({"c": "1"}, {"c": 2}, "both a parameter and a definition"),
        ({"a b": "1"}, {}, "its name must be"),
        ({"a": True}, {}, "as a number, or as text"),
    ],
)
def test_refusals(define, defaults, message):
    with pytest.raises(mm.InputError, match=message):
        model(define, **defaults)
