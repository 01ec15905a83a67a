"""The private parts of other libraries that the package uses. A failure names what has changed."""

import ast
import re
from pathlib import Path

import mpmath
import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx
from hypothesis import given
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym.arithmetic import internals

SYMBOLS = sp.symbols("b a10 a2 Z k_on")
MONOMIALS = st.dictionaries(st.sampled_from(SYMBOLS), st.integers(1, 3), min_size=1)


@given(st.lists(MONOMIALS, min_size=1, unique_by=lambda x: frozenset(x.items())), st.data())
def test_a_sorted_sum_is_sympys_sum(monomials, data):
    numbers = st.sampled_from([[], [], [-sp.S.One], [sp.S.Half], [sp.Integer(7)]])
    terms = [[*data.draw(numbers), *(s**n for s, n in x.items())] or [sp.S.One] for x in monomials]
    assert internals.sum_of_monomials(terms) == sp.Add(*(sp.Mul(*x) for x in terms)), (
        "SymPy's order of terms or factors, or its _from_args, has changed"
    )


def test_an_unfactored_root_sum_is_sympys_root_sum():
    x = sp.Symbol("x")
    polynomial, summand = sp.Poly(x**3 + x + 1, x), sp.Lambda(x, sp.exp(x))
    found = internals.unfactored_root_sum(sp.RootSum, polynomial, summand)
    assert found == sp.RootSum(polynomial, summand), "SymPy's RootSum._new has changed"


def test_a_double_is_told_from_a_longer_float():
    found = internals.is_double(sp.Float(0.1)), internals.is_double(sp.Float("0.1", 30))
    assert found == (True, False), "SymPy's Float._prec has changed"


def test_an_mpmath_number_keeps_its_sign_and_its_bits():
    with mpmath.workprec(300):
        found = internals.exact_mpf(-1 - mpmath.mpf(2) ** -200)
    assert found == -1 - fmpq(1, 2**200), "mpmath's _mpf_ or to_rational has changed"


def test_a_division_with_a_remainder_is_noticed():
    x, y = fmpq_mpoly_ctx.get(("x", 2), "lex").gens()
    found = internals.exact_quotient(x * x - y * y, x + y), internals.exact_quotient(x, x + y)
    assert found == (x - y, None), "FLINT's DomainError has changed"


def test_no_other_module_reaches_into_a_library():
    """A private name must be one that the package defines, or a documented hook."""
    trees = {x: ast.parse(x.read_text("utf-8")) for x in Path(mm.__file__).parent.rglob("*.py")}
    nodes = [(x, node) for x, tree in trees.items() for node in ast.walk(tree)]
    own = {node.name for _, node in nodes if isinstance(node, ast.FunctionDef)}
    for _, node in nodes:
        if isinstance(getattr(node, "ctx", None), ast.Store):
            own.add(getattr(node, "attr", getattr(node, "id", None)))
    documented = re.compile(r"__\w+__|_print(_[A-Za-z]+)?|_replace|_asdict|[^_].*")
    used = set()
    for path, node in nodes:
        if isinstance(node, ast.Attribute) and node.attr not in own:
            used.add((path.name, node.attr))
        elif isinstance(node, ast.ImportFrom) and not node.level:
            used |= {(path.name, alias.name) for alias in node.names}
    assert {file for file, name in used if not documented.fullmatch(name)} == {"internals.py"}


def test_lambdify_imports_what_a_hook_names():
    class Halved(sp.Function):
        def _mpmathcode(self, printer):
            return f"{internals.imported(printer, 'operator.truediv')}({self.args[0]}, 2)"

    x = sp.Symbol("x")
    assert sp.lambdify(x, Halved(x), "mpmath")(3) == 1.5, "SymPy's _module_format has changed"
