"""Print a result as a Python function that runs without this package."""

import keyword
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

from .named_parts import Equation

_RESERVED = {"math", "mpmath", "sum", "zip", "range", "len", "abs", "max", "min", "float", "all"}


class _Printer(PythonCodePrinter):  # type: ignore[misc]
    """Prints symbols under safe, distinct identifiers."""

    def __init__(self) -> None:
        super().__init__({"strict": True, "order": "none"})
        self.identifiers: dict[str, str] = {}

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        if expr.name not in self.identifiers:
            name = unicodedata.normalize("NFKC", expr.name)
            name = "".join(c if f"x{c}".isidentifier() else "_" for c in name)
            name = name if name.isidentifier() and name[0] != "_" else "x" + name
            while keyword.iskeyword(name) or name in _RESERVED or name in self.identifiers.values():
                name += "_"
            self.identifiers[expr.name] = name
        return self.identifiers[expr.name]

    _print_Dummy = _print_Symbol

    def _print_Add(self, expr: sp.Add, order: str | None = None) -> str:
        if len(expr.args) < 100:
            return str(super()._print_Add(expr, "lex"))
        # Python's compiler recurses once for each +.
        return f"sum([{', '.join(map(self._print, expr.args))}])"

    def _print_AppliedUndef(self, expr: sp.Expr) -> str:
        return f"{expr.name}({', '.join(map(self._print, expr.args))})"

    def _print_Indexed(self, expr: sp.Indexed) -> str:
        return self._print_Symbol(expr.base.label) + "".join(f"[{k}]" for k in expr.indices)

    def _print_Infinity(self, expr: sp.Expr) -> str:
        return "math.inf"

    def _print_ComplexRootOf(self, expr: sp.Expr) -> str:
        return repr(float(expr.evalf(20)))

    def _print_MatrixBase(self, expr: sp.MatrixBase) -> str:
        rows = (f"[{', '.join(map(self._print, row))}]" for row in expr.tolist())
        return "[\n" + "".join(f"        {row},\n" for row in rows) + "    ]"

    _print_ImmutableDenseMatrix = _print_MatrixBase


def function(
    name: str,
    title: str,
    arguments: Sequence[sp.Symbol],
    defaults: Mapping[str, sp.Expr],
    steps: Sequence[Equation],
    results: Sequence[Equation],
    loops: str,
) -> str:
    """The source. It works out `steps` in order and returns `results`, which may call `loops`."""
    show = _Printer().doprint
    signature = [
        show(s) + (f"={show(defaults[s.name])}" if s.name in defaults else "")
        for s in sorted(arguments, key=lambda s: s.name in defaults)
    ]
    lines = [textwrap.indent(loops, "    ")] if loops else []
    lines += [f"    {show(left)} = {show(right)}" for left, right in steps]
    if len(results) == 1:
        lines.append(f"    return {show(results[0][1])}")
    else:
        entries = (f"        {str(left)!r}: {show(right)}," for left, right in results)
        lines += ["    return {", *entries, "    }"]
    imports = "import math\n" + ("\nimport mpmath\n" if "mpmath" in loops else "")
    head = f"def {name}({', '.join(signature)}):\n    {title!r}"
    return "\n".join([imports + "\n", head, *lines]) + "\n"
