import numpy as np
import oracle
import pytest
import sympy as sp

import maskedmarkov_sym as mm


def ring(forward, backward=1, **defaults):
    rows = [[0, backward, 3], [forward, 0, 1], [1, 2, 0]]
    return mm.MaskedChain(rows, 2, continuous=True, defaults=defaults)


@pytest.mark.parametrize(
    ("rate", "values", "limit"),
    [
        ("V/(1 - exp(-V))", {"V": 0}, "1"),
        ("0.01*(V + 55)/(1 - exp(-(V + 55)/10))", {"V": -55}, "1/10"),
        ("k*V/(1 - exp(-V/T))", {"V": 0}, "k*T"),
        ("(a - b)/(1 - exp(b - a))", {"a": 3, "b": 3}, "1"),
        ("(a - b)/(1 - exp(b - a))", {"a": "log(4)", "b": "2*log(2)"}, "1"),
        ("(a - b)/log(a/b)", {"a": "b"}, "b"),
        ("x*y/((1 - exp(-x))*(1 - exp(-2*y)))", {"x": 0, "y": 0}, "1/2"),
        ("1/V - 1/(exp(V) - 1)", {"V": 0}, "1/2"),
        ("(cosh(V) - 1)/V^2", {"V": 0}, "1/2"),
        ("1 + 1/(1 + K/S)", {"S": 0, "K": 2}, "1"),
        ("abs(V)/(1 - exp(-abs(V)))", {"V": 0}, "1"),
        ("min(1, x)*sqrt(x)*V/sinh(V)", {"V": 0, "x": 4}, "2"),
    ],
)
def test_the_limit_is_taken_with_a_note(rate, values, limit):
    chain = ring(rate).subs(values)
    assert sp.simplify(chain.matrix[1, 0] - ring(limit).matrix[1, 0]) == 0
    assert any("replaced by its limit" in note for note in chain.notes)


@pytest.mark.parametrize(
    ("rate", "values"),
    [
        ("1/V", {"V": 0}),
        ("1 + x^2/y", {"x": 0, "y": 0}),  # the same on every line, but not on a parabola
        ("1 + x^2/(1 - exp(-y))", {"x": 0, "y": 0}),
        ("1 + x^2*y/(x^4 + y^2)", {"x": 0, "y": 0}),
        ("1 + y/(y + x^2)", {"x": 0, "y": 0}),
        ("V/(1 - cos(V))", {"V": 0}),
        ("x/(x + y)", {"x": 0, "y": 0}),
        ("x*y/(x^2 + y^2)", {"x": 0, "y": 0}),
        ("2 + abs(V)/V", {"V": 0}),
        ("1 + x/(a - b)", {"x": 0, "a": "log(4)", "b": "2*log(2)"}),
    ],
)
def test_without_a_limit_there_is_no_chain(rate, values):
    with pytest.raises(mm.InputError, match="not even as a limit"):
        ring(rate).subs(values)


def entropy(forward, backward):
    return oracle.entropy(oracle.mp.matrix([[0, backward, 3], [forward, 0, 1], [1, 2, 0]]))


def test_a_marcus_rate_at_its_peak():
    found = mm.bounds(ring("exp(-(G + L)^2/(4*L))", G="-log(4)", L="2*log(2)"), witness=False)
    assert oracle.close(found.entropy_production, entropy(1, 1), 14)
    assert round(float(found.entropy_production), 10) == 0.4479398673


def test_through_the_singularity():
    chain = ring("V/(1 - exp(-V))", "V/(exp(V) - 1)", V=0)
    swept = mm.sweep(chain, "V", [-1, 0, 1], fit="none")
    assert oracle.close(swept.points[1].entropy_production, entropy(1, 1), 14)
    assert any(note.startswith("At V = 0: A removable") for note in swept.notes)
    # Next to it, the rates themselves lose their digits in doubles.
    voltages = [0, 1.3e-16, -3e-13, 1e-9, 0.5]
    rates = [[v / oracle.mp.expm1(v) if v else 1 for v in (-x, x)] for x in voltages]
    expected = [float(entropy(*pair)) for pair in rates]
    found = mm.lambdify(chain, "entropy_production")(np.array(voltages))
    assert found == pytest.approx(expected, rel=1e-10)
