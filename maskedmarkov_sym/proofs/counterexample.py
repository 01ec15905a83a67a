"""A chain on which a statement fails, with the values that its two sides have there."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from .. import notebook
from ..arithmetic.kinds import Array
from ..errors import TooLarge
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps
from ..quantities import symbols as q
from ..quantities.evaluators.ball_evaluator import BallEvaluator
from ..quantities.evaluators.evaluator import Assignment, Evaluator, Numeric, Unsupported
from ..quantities.evaluators.exact_evaluator import ExactEvaluator
from ..quantities.statements import Relation

_LONGEST_FRACTION = 200  # characters
_USUAL_DIGITS = 12


@dataclass(frozen=True)
class Counterexample:
    """An exact chain that contradicts a claim, be it yours or one of Ehrich (2021).

    Attributes
    ----------
    chain
        The chain. It has no free parameter.
    values
        The values of the claim's indices, times and parameters, as text by their names.
    left, right
        The two sides there: fractions where possible, and else enough digits to tell them apart.

    Examples
    --------
    >>> found = mm.check("a12 > 1/2", mm.example("paper").subs(dmu=0)).counterexample
    >>> found.left, found.right
    ('1/5', '1/2')
    """

    chain: MaskedChain
    values: Mapping[str, str] = field(hash=False)
    left: str
    right: str

    def _repr_html_(self) -> str:
        matrix = notebook.matrix_rows("", self.chain.states, self.chain.matrix.tolist())
        values = (f"{name} = {value}" for name, value in self.values.items())
        return notebook.html(
            matrix, *values, f"left side: {self.left}", f"right side: {self.right}"
        )

    def as_json(self) -> dict[str, Any]:
        """The counterexample as `check --json` and `verify --json` print it.

        Returns
        -------
        dict
            `matrix` (rows of exact entries, with columns as sources), `states`, `visible`,
            `values`, `left` and `right`. A chain with several hidden classes also has `classes`,
            and one with parallel channels has `channels`, by transitions such as "1 -> 2".

        Examples
        --------
        >>> found = mm.check("a12 > 1/2", mm.example("paper").subs(dmu=0)).counterexample
        >>> found.as_json()["matrix"][0]
        ['3/10', '1/5', '3/10', '3/10']
        """
        extra: dict[str, object] = {}
        if has_several_lumps(self.chain):
            extra["classes"] = {name: list(states) for name, states in self.chain.classes.items()}
        if self.chain.channels:
            extra["channels"] = {
                " -> ".join(ends): {name: _entry(x) for name, x in values.items()}
                for ends, values in self.chain.channels.items()
            }
        return {
            "matrix": [list(map(_entry, row)) for row in self.chain.matrix.tolist()],
            "states": list(self.chain.states),
            "visible": list(self.chain.visible),
            **extra,
            "values": dict(self.values),
            "left": self.left,
            "right": self.right,
        }


def _entry(value: sp.Expr) -> str:
    """As a model file has it."""
    return str(value.xreplace({sp.E: sp.Symbol("exp(1)")})).replace("**", "^")


def counterexample(evaluator: Evaluator, statement: Relation, at: Assignment) -> Counterexample:
    """Write down a statement that fails on the evaluator's chain."""
    balls = evaluator if isinstance(evaluator, BallEvaluator) else BallEvaluator(evaluator.chain)
    left, right = (_fractions(balls, side, at) for side in statement.sides)
    if left is None or right is None:
        decimals = decimal_sides(balls, statement, at)
        left, right = left or decimals[0], right or decimals[1]
    values = {str(symbol): str(value) for symbol, value in {**balls.parameters, **at}.items()}
    return Counterexample(chain=balls.chain, values=values, left=left, right=right)


def decimal_sides(balls: BallEvaluator, statement: Relation, at: Assignment) -> list[str]:
    """The two sides, with more digits if the usual ones do not tell them apart."""
    usual = [_decimals(balls, side, at, _USUAL_DIGITS) for side in statement.sides]
    if usual[0] != usual[1]:
        return usual
    return [_decimals(balls, side, at, balls.digits) for side in statement.sides]


def _decimals(balls: BallEvaluator, side: sp.Expr, at: Assignment, digits: int) -> str:
    try:
        return _joined(balls.decimals(side, at, digits))
    except ZeroDivisionError:
        return "undefined"


def _fractions(balls: BallEvaluator, side: sp.Expr, at: Assignment) -> str | None:
    if side.has(q.entropy_production, q.irreversibility, q.coarse_grained, q.t):
        return None
    with suppress(Unsupported, TooLarge, ZeroDivisionError):
        return fraction_text(ExactEvaluator(balls.chain).value(side.xreplace(balls.parameters), at))
    return None


def fraction_text(value: "Numeric | Array") -> str | None:
    """An exact value, if all of its entries are fractions of a readable length."""
    entries = np.array(value, dtype=object).ravel()
    if all(isinstance(x, int | fmpq) and len(str(fmpq(x))) < _LONGEST_FRACTION for x in entries):
        return _joined([str(x) for x in entries])
    return None


def _joined(entries: list[str]) -> str:
    return entries[0] if len(entries) == 1 else f"({', '.join(entries)})"
