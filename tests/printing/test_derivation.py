import inspect

import numpy as np
import oracle
import pytest
import sympy as sp
from pages import page

import maskedmarkov_sym as mm
from maskedmarkov_sym.quantities.derive import QUANTITIES


def derivations(chain):
    for quantity in QUANTITIES:
        if quantity != "stall" or len(chain.parameters) == 1:
            yield mm.derive(chain, quantity)
        elif len(chain.parameters) > 2:
            yield mm.derive(chain, quantity, parameter=chain.parameters[0])


@oracle.needs_tex
def test_labels_and_names_stay_text(tmp_path):
    rows = [["1 - k_on - λ2", 0.5, 0.5], ["k_on", 0.25, 0.25], ["λ2", 0.25, 0.25]]
    chain = mm.MaskedChain(rows, 2, states=[r"\input{x}", "50% $a_b$ & #", "é\n}"])
    body = (mm.latex(mm.derive(chain, x)) for x in ("stationary", "jumps"))
    oracle.assert_compiles(page("page", body), tmp_path)


def test_the_papers_notation():
    assert r"e^{\Delta\mu/2}" in mm.latex(mm.entropy_production(mm.example("paper")))
    assert "a_{12}" in mm.latex(mm.derive(mm.example("ring-3"), "stationary"))
    assert mm.derive(mm.example("paper"), "stall")._repr_latex_().count(r"\ln \frac{26}{11}") == 1


def compiled(chain, quantity):
    namespace = {}
    exec(mm.derive(chain, quantity).python(), namespace)
    return namespace[quantity.replace("-", "_")]


@pytest.mark.parametrize("name", ["paper", "generic-2+2", "ring-5", "martinez", "random-3+3"])
def test_printed_python_runs_alone(name):
    chain = mm.example(name)
    point = {s.name: (k + 3) / 64 for k, s in enumerate(chain.parameters)}
    fixed = chain.subs(point)
    known = mm.bounds(fixed, fit="none")
    for quantity in oracle.QUANTITIES:
        value = compiled(chain, quantity.replace("_", "-"))(**point)
        assert value == pytest.approx(float(getattr(known, quantity)), rel=1e-9)
    steady = list(compiled(chain, "stationary")(**point).values())
    assert steady == pytest.approx([float(p) for p in known.stationary.values()])
    exact = (
        mm.excursion_densities(fixed, sp.S.Half)
        if chain.continuous
        else mm.jump_probabilities(fixed, 4)
    )
    value = compiled(chain, "jumps")(0.5 if chain.continuous else 4, **point)
    assert np.allclose(value, np.array(exact.evalf(30), dtype=float), rtol=1e-9, atol=0)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_each_quantity_prints_a_function(quantity):
    function = compiled(mm.example("paper"), quantity)
    needed = [x for x in inspect.signature(function).parameters.values() if x.default is x.empty]
    result = function(*(3 if x.name == "n" else 0.07 for x in needed))
    values = result.values() if isinstance(result, dict) else [result]
    assert all(np.isfinite(value).all() for value in values)


@pytest.mark.parametrize("name", ["paper", "ring-5", "random-2+3", "martinez"])
def test_no_float_creeps_into_a_closed_form(name):
    for result in derivations(mm.example(name)):
        assert not any(side.has(sp.Float) for _, side in (*result.equations, *result.where))


def test_python_keywords_as_parameters():
    chain = mm.MaskedChain([["1 - lambda", "math"], ["lambda", "1 - math"]], 1)
    assert list(compiled(chain, "stationary")(0.1, 0.3).values()) == pytest.approx([0.75, 0.25])
