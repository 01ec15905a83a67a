"""Print a result as a Python function that runs without this package."""

import ast
import inspect
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

from . import python_loops
from .named_parts import Equation
from .python_names import Identifiers

_MODULES = ("decimal", "functools", "itertools", "math")
_LONGEST_DECIMAL = 10**600  # Python may refuse to compile a longer integer, but for hexadecimals.
_LONGEST_INTEGER = 10**30  # a longer one is printed as a double, which is all that counts of it


@dataclass(frozen=True)
class Program:
    """Works out `steps` in order and returns `results`. Both may call `python_loops`."""

    results: Sequence[Equation]
    steps: Sequence[Equation] = ()


@dataclass(frozen=True)
class Exceptional:
    """A program for the points where one of the `rates` is 0, at which a formula fails."""

    rates: Sequence[sp.Expr]
    program: Program


class _Printer(PythonCodePrinter):  # type: ignore[misc]
    """Prints symbols under safe, distinct identifiers."""

    def __init__(self, parameters: Sequence[sp.Symbol]) -> None:
        super().__init__({"strict": True, "order": "none"})
        self.parameters, self.identifier = parameters, Identifiers(parameters)

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return self.identifier(expr)

    _print_Dummy = _print_Symbol

    def _print_Add(self, expr: sp.Add, order: str | None = None) -> str:
        if len(expr.args) < 100:
            return str(super()._print_Add(expr, "lex"))
        # Python's compiler recurses once for each +.
        return f"sum([{', '.join(map(self._print, expr.args))}])"

    def _print_Rational(self, expr: sp.Rational) -> str:
        if max(abs(expr.p), expr.q) > _LONGEST_INTEGER and 1e-300 < abs(float(expr)) < 1e300:
            return repr(float(expr))
        if max(abs(expr.p), expr.q) > _LONGEST_DECIMAL:
            return hex(expr.p) + ("" if expr.q == 1 else f"/{hex(expr.q)}")
        return str(expr)

    _print_Integer = _print_Rational

    def _print_AppliedUndef(self, expr: sp.Expr) -> str:
        """One of `python_loops`: a call, or without arguments the function itself."""
        return f"{expr.name}({', '.join(map(self._print, expr.args))})" if expr.args else expr.name

    def _print_Indexed(self, expr: sp.Indexed) -> str:
        """A parameter such as k[1,2] is one argument. Anything else is an entry of a matrix."""
        if expr in self.parameters:
            return self.identifier(expr)
        return self._print_Symbol(expr.base.label) + "".join(f"[{k}]" for k in expr.indices)

    def _print_Tuple(self, expr: sp.Tuple) -> str:
        return f"[{', '.join(map(self._print, expr))}]"

    def _print_Lambda(self, expr: sp.Lambda) -> str:
        return f"lambda: {self._print(expr.expr)}"

    def _print_Infinity(self, expr: sp.Expr) -> str:
        return "math.inf"

    def _print_ComplexRootOf(self, expr: sp.Expr) -> str:
        return repr(float(expr.evalf(20)))

    def _print_MatrixBase(self, expr: sp.MatrixBase) -> str:
        rows = (f"[{', '.join(map(self._print, row))}]" for row in expr.tolist())
        return "[\n" + "".join(f"    {row},\n" for row in rows) + "]"

    _print_ImmutableDenseMatrix = _print_MatrixBase

    def body(self, program: Program) -> str:
        show = self.doprint
        lines = [f"{show(left)} = {show(right)}" for left, right in program.steps]
        if len(program.results) == 1:
            lines.append(f"return {show(program.results[0][1])}")
        else:
            entries = (f"{str(left)!r}: {show(right)}," for left, right in program.results)
            lines += ["return {", *map(_indented, entries), "}"]
        return "\n".join(lines)


def _indented(code: str) -> str:
    return textwrap.indent(code, "    ")


def _docstring(title: str, *sentences: str) -> str:
    """The sentences may hold users' text, so each line is escaped."""
    lines = [title, "", *(line for x in sentences for line in textwrap.wrap(x, 92)), ""]
    escaped = (repr(line)[1:-1].replace('"', r"\"") for line in (lines if sentences else [title]))
    return '"""' + "\n".join(escaped) + '"""'


@cache
def _loops() -> dict[str, str]:
    """The source of each function in `python_loops`, with its comments and without annotations."""
    source = inspect.getsource(python_loops)
    lines, module = source.splitlines(keepends=True), ast.parse(source)
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef):
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
            assert node.returns
            header = f"{' ' * node.col_offset}def {node.name}({ast.unparse(node.args)}):\n"
            extra = node.returns.lineno - node.lineno  # emptied, so that lines keep their numbers
            lines[node.lineno - 1 : node.returns.lineno] = [header, *[""] * extra]
    functions = (x for x in module.body if isinstance(x, ast.FunctionDef))
    return {x.name: "".join(lines[x.lineno - 1 : x.end_lineno]).rstrip() for x in functions}


def _called_by(code: str) -> list[str]:
    """The source of each loop that the code calls, directly or not."""
    loops, waiting = _loops(), [code]
    found: set[str] = set()
    while waiting:
        new = {*re.findall(r"\b_\w+", waiting.pop())} & loops.keys() - found
        found |= new
        waiting += [loops[name] for name in new]
    return [source for name, source in loops.items() if name in found]


def function(
    name: str,
    description: Sequence[str],
    arguments: Sequence[sp.Symbol],
    defaults: Mapping[str, sp.Expr],
    program: Program,
    exceptional: Exceptional | None = None,
) -> str:
    """The source of a module: the function, and the loops that it calls."""
    printer = _Printer(arguments)
    show = printer.doprint
    signature = [
        show(s) + (f"={show(defaults[s.name])}" if s.name in defaults else "")
        for s in sorted(arguments, key=lambda s: s.name in defaults)
    ]
    body = printer.body(program)
    if exceptional:
        test = f"if 0 not in {show(sp.Tuple(*exceptional.rates))}:"
        remark = "# A transition is missing, so the formula may be 0/0."
        body = "\n".join([test, _indented(body), remark, printer.body(exceptional.program)])
    main = f"def {name}({', '.join(signature)}):\n" + _indented(
        f"{_docstring(*description)}\n{body}"
    )
    before, after = [], _called_by(body)
    if renamed := {s.name: show(s) for s in arguments if s.name != show(s)}:
        before, main = [_loops()["_also_named"]], f"@_also_named({renamed!r})\n{main}"
    used = {"math", *re.findall(r"(\w+)\.", "".join([*before, *after]))}
    imports = "\n".join(f"import {module}" for module in _MODULES if module in used)
    return "\n\n\n".join([imports, *before, main, *after]) + "\n"
