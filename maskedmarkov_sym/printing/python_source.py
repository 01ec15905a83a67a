"""Print a result as a Python function that runs without this package."""

import keyword
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

from ..theory.abbreviations import Equation

_RESERVED = {"math", "mpmath", "sum", "zip", "range", "len", "abs", "max", "min", "float", "all"}

# Eq. (29) itself is stable in doubles, and also holds where the closed form is 0/0.
_PRODUCT = """
def _product(a, b):
    return [[sum(x * y for x, y in zip(row, column)) for column in zip(*b)] for row in a]
"""
JUMPS = (
    _PRODUCT
    + """
if {time} == 1:
    return {V}
_reached = {B}
for _ in range({time} - 2):
    _reached = _product({H}, _reached)
return _product({C}, _reached)
"""
)
DENSITIES = """
_psi = mpmath.matrix({C}) * mpmath.expm(mpmath.matrix({H}) * {time}) * mpmath.matrix({B})
return [[float(x) for x in row] for row in _psi.tolist()]
"""
_TERMS = """
def _terms(jump):
    total = 0.0
    for i in range(len(jump)):
        for j in range(i):
            x, y = jump[i][j] * {p}[j][0], jump[j][i] * {p}[i][0]
            if max(x, y) > 1e-290:
                total += (x - y) * math.log(x / y) if min(x, y) > 0 else math.inf
    return total
"""
SERIES = (
    _PRODUCT
    + _TERMS
    + """
# All later terms are lumped into one; stop when doubling their start changes nothing.
_total, _reached, _count, _last = _terms({V}), {B}, 0, -1.0
while True:
    for _ in range(max(_count, 8 * len({H}))):
        _total += _terms(_product({C}, _reached))
        _reached = _product({H}, _reached)
        _count += 1
    _estimate = _total + _terms(_product({E}, _reached))
    if not abs(_estimate - _last) > 1e-14 * _estimate + 1e-30:
        return _estimate
    _last = _estimate
"""
)
INTEGRAL = (
    _TERMS
    + """
_c, _h, _b = mpmath.matrix({C}), mpmath.matrix({H}), mpmath.matrix({B})
_cuts = [0, 0.01 / mpmath.mnorm(_h, 1)]
while _cuts[-1] < 50 * mpmath.mnorm(_h**-1, 1):
    _cuts.append(4 * _cuts[-1])
_integral = mpmath.quad(lambda t: _terms((_c * mpmath.expm(_h * t) * _b).tolist()), _cuts)
return float(_terms({V}) + _integral)
"""
)


class _Printer(PythonCodePrinter):  # type: ignore[misc]
    """Prints symbols under safe, distinct identifiers."""

    def __init__(self) -> None:
        super().__init__({"strict": True, "order": "none"})
        self.identifiers: dict[str, str] = {}

    def _print_Symbol(self, expr: Any) -> str:
        if expr.name not in self.identifiers:
            name = unicodedata.normalize("NFKC", expr.name)
            name = "".join(c if f"x{c}".isidentifier() else "_" for c in name)
            name = name if name.isidentifier() and name[0] != "_" else "x" + name
            while keyword.iskeyword(name) or name in _RESERVED or name in self.identifiers.values():
                name += "_"
            self.identifiers[expr.name] = name
        return self.identifiers[expr.name]

    _print_Dummy = _print_Symbol

    def _print_Add(self, expr: Any, order: Any = None) -> str:
        if len(expr.args) < 100:
            return str(super()._print_Add(expr, "lex"))
        # Python's compiler recurses once for each +.
        return f"sum([{', '.join(map(self._print, expr.args))}])"

    def _print_Infinity(self, expr: Any) -> str:
        return "math.inf"

    def _print_ComplexRootOf(self, expr: Any) -> str:
        return repr(float(expr.evalf(20)))

    def _print_MatrixBase(self, expr: Any) -> str:
        rows = (f"[{', '.join(map(self._print, row))}]" for row in expr.tolist())
        return "[\n" + "".join(f"        {row},\n" for row in rows) + "    ]"

    _print_ImmutableDenseMatrix = _print_MatrixBase


def function(
    name: str,
    title: str,
    arguments: Sequence[sp.Symbol],
    defaults: Mapping[str, sp.Expr],
    steps: Sequence[Equation],
    results: Sequence[Equation] = (),
    body: str = "",
    slots: Mapping[str, sp.Symbol] | None = None,
) -> str:
    """The source. It works out `steps` in order, then returns `results` or runs `body`."""
    show = _Printer().doprint
    signature = [
        show(s) + (f"={show(defaults[s.name])}" if s.name in defaults else "")
        for s in sorted(arguments, key=lambda s: s.name in defaults)
    ]
    lines = [f"    {show(left)} = {show(right)}" for left, right in steps]
    if body:
        filled = body.strip("\n").format(**{key: show(s) for key, s in (slots or {}).items()})
        lines += ["", textwrap.indent(filled, "    ")]
    elif len(results) == 1:
        lines.append(f"    return {show(results[0][1])}")
    else:
        entries = (f"        {str(left)!r}: {show(right)}," for left, right in results)
        lines += ["    return {", *entries, "    }"]
    imports = "import math\n" + ("\nimport mpmath\n" if "mpmath" in body else "")
    head = f"def {name}({', '.join(signature)}):\n    {title!r}"
    return "\n".join([imports + "\n", head, *lines]) + "\n"
