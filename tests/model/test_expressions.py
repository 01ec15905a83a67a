import pytest
import sympy as sp

from maskedmarkov_sym import InputError
from maskedmarkov_sym.model.expressions import exact

x = sp.Symbol("x")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1", sp.Rational(1, 10)),
        ("1e-30", sp.Rational(1, 10**30)),
        ("2^3^2", 512),
        ("-x^2", -(x**2)),
        ("x**-1 / 2", 1 / (2 * x)),
        ("1 − ln(x)", 1 - sp.log(x)),
    ],
)
def test_values(text, value):
    assert exact(text) == value


@pytest.mark.parametrize("name", ["E", "S", "N", "I", "beta", "gamma", "lambda", "Δμ"])
def test_names_are_plain_parameters(name):
    assert exact(f"2*{name}") == 2 * sp.Symbol(name)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "x.real",
        "open('f')",
        "[1]",
        "2 x",
        "1/0",
        "sqrt(-1)",
        "9^9^9^9",
        "exp(exp(exp(9)))",
        "1e99999999",
        "(" * 100 + "1" + ")" * 100,
        "1+" * 20_000 + "1",
    ],
    ids=lambda text: text[:20],
)
def test_refused(text):
    with pytest.raises(InputError):
        exact(text)
