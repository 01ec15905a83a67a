"""The results of `model/` and `theory/` that are formulas, as equations to print."""

from collections.abc import Iterator

import sympy as sp

from ..errors import InputError
from ..model.chain import MaskedChain
from ..model.expressions import Numeral
from ..model.observables import Observables
from ..theory.cycles import Cycle
from ..theory.excursions import Blocks
from ..theory.family import Family
from ..theory.modes import Mode
from . import notation
from .legend import Legend, direction, matrix_order
from .named_parts import Equation

# For a result that does not keep the names of its states.
_UNNAMED = matrix_order({"states": ["the chain's, with the visible ones first"]})


class Equations:
    """A result's equations, with the LaTeX for their left sides in `names`, and their legend."""

    def __init__(self, result: object) -> None:
        self.names: dict[str, str] = {}
        self._sentences: list[str] = []
        self.found = list(self._of(result, ""))
        self.legend = Legend(tuple(dict.fromkeys(self._sentences)), {"p_ijk": "p_{ijk}"})

    def _symbol(self, latex: str) -> sp.Symbol:
        # No parameter can have this name, since it starts with a space.
        self.names[f" {latex}"] = latex
        return sp.Symbol(f" {latex}")

    def _of(self, result: object, index: str) -> Iterator[Equation]:
        """`index` is the subscript that tells a result from the others in its tuple."""
        if isinstance(result, MaskedChain):
            self._sentences.append(matrix_order({"states": result.states}))
            yield None, written_matrix(result)
        elif isinstance(result, Family):
            self._sentences.append(
                matrix_order({"states": result._states}) if result._states else _UNNAMED
            )
            yield None, result.matrix
        elif isinstance(result, Blocks):
            self._sentences.append(_UNNAMED)
            for letter, block in zip("VBCH", result):
                if len(block):
                    yield self._symbol(rf"\mathbf{{{letter}}}"), block
        elif isinstance(result, Observables):
            self._sentences.append(matrix_order({"visible states": result.visible}))
            yield from self._observables(result)
        elif isinstance(result, Cycle):
            yield self._symbol(rf"\mathcal{{C}}{index}"), self._symbol(_path(result))
            yield self._symbol(f"J{index}"), result.current
            yield self._symbol(rf"\mathcal{{A}}{index}"), result.affinity
        elif isinstance(result, Mode):
            self._sentences.append(_UNNAMED)
            yield from self._mode(result, index)
        elif isinstance(result, tuple) and all(isinstance(x, sp.Expr) for x in result):
            for k, value in enumerate(result):  # by its place, as Python counts
                yield self._symbol(f"[{k}]") if len(result) > 1 else None, value
        elif isinstance(result, tuple):
            for k, item in enumerate(result, 1):
                yield from self._of(item, f"_{{{k}}}")
        elif isinstance(result, dict) and all(isinstance(key, tuple) for key in result):
            self._sentences += [direction(["p_ijk"], "ijk")] if result else []
            for classes, value in result.items():
                yield self._symbol(f"p_{{{','.join(map(notation.word, classes))}}}"), value
        elif isinstance(result, sp.MatrixBase):
            yield None, result.as_immutable()
        elif isinstance(result, sp.Equality):
            yield result.lhs, result.rhs
        elif isinstance(result, sp.Basic):
            yield None, result
        else:
            raise InputError(
                "latex() takes a SymPy expression or matrix, a chain, a closed form, or what "
                "derive, bounds, sweep, infer or verify gives"
            )

    def _observables(self, given: Observables) -> Iterator[Equation]:
        for n, matrix in enumerate(given.jumps, 1):
            name = rf"\mathbf{{P}}({n})"
            if given.continuous:
                name = r"\mathbf{V}" if n == 1 else rf"\psi^{{({n - 2})}}(0)"
            yield self._symbol(name), matrix

    def _mode(self, mode: Mode, index: str) -> Iterator[Equation]:
        if mode.polynomial is not None:
            yield sp.S.Zero, mode.polynomial
        yield self._symbol(rf"\text{{rate}}{index}"), mode.rate
        if mode.order:
            yield self._symbol(rf"\text{{order}}{index}"), sp.Integer(mode.order)
        yield self._symbol(rf"\text{{weights}}{index}"), mode.weights


def _path(cycle: Cycle) -> str:
    first, *others = map(notation.word, cycle.states)
    arrows = (rf"\xrightarrow{{{notation.word(x)}}}" if x else r"\to" for x in cycle.channels)
    return " ".join(
        [first, *(f"{arrow} {state}" for arrow, state in zip(arrows, [*others, first]))]
    )


def written_matrix(chain: MaskedChain) -> sp.ImmutableMatrix:
    """The matrix with the user's own decimals, for printing. A diagonal is the sum of those."""
    written = chain.network.written
    matrix = chain.matrix.as_mutable().applyfunc(lambda entry: written.get(entry, entry))
    for (source, target), values in chain.channels.items():
        place = chain.states.index(target), chain.states.index(source)
        matrix[place] = sp.Add(*(written.get(value, value) for value in values.values()))
    for j, entry in enumerate(chain.matrix.diagonal()):
        leaving = sp.Add(*matrix[:j, j], *matrix[j + 1 :, j])
        if entry not in written and not entry.is_Rational and leaving.has(Numeral):
            matrix[j, j] = -leaving if chain.continuous else 1 - leaving
    return matrix.as_immutable()
