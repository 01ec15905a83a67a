"""A chain on which a statement fails, with the values that its two sides have there."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from .. import notebook
from ..errors import TooLarge
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps
from . import quantities as q
from .evaluators.ball_evaluator import BallEvaluator
from .evaluators.evaluator import Assignment, Evaluator, Unsupported
from .evaluators.exact_evaluator import ExactEvaluator
from .statements import Relation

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
    return str(value).replace("**", "^")


def counterexample(evaluator: Evaluator, statement: Relation, at: Assignment) -> Counterexample:
    """Write down a statement that fails on the evaluator's chain."""
    balls = evaluator if isinstance(evaluator, BallEvaluator) else BallEvaluator(evaluator.chain)
    left, right = (_written(balls, side, at, _USUAL_DIGITS) for side in statement.sides)
    if left == right:
        left, right = (_written(balls, side, at, balls.digits) for side in statement.sides)
    values = {str(symbol): str(value) for symbol, value in {**balls.parameters, **at}.items()}
    return Counterexample(chain=balls.chain, values=values, left=left, right=right)


def _written(balls: BallEvaluator, side: sp.Expr, at: Assignment, digits: int) -> str:
    try:
        entries = _fractions(balls, side, at) or balls.decimals(side, at, digits)
    except ZeroDivisionError:
        return "undefined"
    return entries[0] if len(entries) == 1 else f"({', '.join(entries)})"


def _fractions(balls: BallEvaluator, side: sp.Expr, at: Assignment) -> list[str] | None:
    """The entries of a side, if all of them are fractions of a readable length."""
    if side.has(q.entropy_production, q.irreversibility, q.coarse_grained, q.t):
        return None
    with suppress(Unsupported, TooLarge, ZeroDivisionError):
        value = ExactEvaluator(balls.chain).value(side.xreplace(balls.parameters), at)
        entries = np.array(value, dtype=object).ravel()
        if all(isinstance(x, int | fmpq) and len(str(x)) < _LONGEST_FRACTION for x in entries):
            return [str(x) for x in entries]
    return None
