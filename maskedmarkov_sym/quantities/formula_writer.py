"""Turn an expression's tree into a closed form, part by part."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from ..arithmetic import evaluable, linear
from ..arithmetic.kinds import Place
from ..arithmetic.quotients import Exact
from ..arithmetic.short_forms import SHORT, by_powers, short_form, short_log, size
from ..errors import InputError, TooLarge
from ..model.chain import MaskedChain
from ..model.inquiries import positive_parameters
from ..theory.abbreviations import Abbreviations
from ..theory.class_jumps import class_passages
from ..theory.excursions import Blocks
from ..theory.fluxes import flux_term
from ..theory.jump_probabilities import excursion_forms
from ..theory.marks import as_excursions
from ..theory.passages import Passage, hidden_passage
from ..theory.support import support
from . import symbols as q
from .evaluators.evaluator import Operator, Unsupported, with_values
from .evaluators.exact_evaluator import is_plain
from .evaluators.exact_values import exact_evaluator
from .evaluators.logarithms import LogSum
from .language.expressions import Expression
from .operators.counts import Characteristic, Cumulant, koza_variance
from .operators.derivatives import Slope
from .operators.limits import Limit
from .operators.marks import (
    FluxTerm,
    PairDensity,
    PairRate,
    WaitingGain,
    pair_divergence,
    varying_pairs,
)
from .operators.monomials import JUMPS, least_index
from .operators.precision import CurrentPrecision
from .operators.sums import Area, Series
from .operators.times import Laplace, Moment, TimeDependent, WaitCumulant
from .statements import Named, Term
from .table import WITHOUT_INDICES

_MUCH_SHORTER = 0.8


def _own_form(symbol: Named) -> Callable[[MaskedChain, Abbreviations], sp.Expr] | None:
    entry = WITHOUT_INDICES.get(symbol.name)
    return entry.closed_form if entry else None


def _coefficients(operator: sp.Expr) -> list[sp.Expr]:
    """Its arguments that are numbers, also inside tuples."""
    parts = (_coefficients(x) if isinstance(x, sp.Tuple) else [x] for x in operator.args)
    return [x for part in parts for x in part]


class FormulaWriter:
    """`_open` holds n, t and the indices of the sums around the part that is being written."""

    def __init__(self, expression: Expression, expr: sp.Expr, names: Abbreviations) -> None:
        self._chain, self._expr, self._names = expression.chain, expr, names
        self._exact = exact_evaluator(self._chain, [expr])
        self._open: dict[sp.Symbol, sp.Expr | None] = {q.STEPS: None, q.TIME: None}  # their starts
        self._has_named, self._plain = False, Abbreviations(self._chain)

    def result(self) -> sp.Expr:
        return self._written(self._expr)

    def _names_once(self) -> Abbreviations:
        """Only the first part gets names. Those could clash, hide a variable from a sum, or keep
        the factors of a product from cancelling.
        """
        products = (x.args for x in self._expr.atoms(sp.Mul))
        may_cancel = any(sum(x.has(Term, Named) for x in factors) > 1 for factors in products)
        is_plain = not (self._has_named or may_cancel or self._expr.has(Operator))
        self._has_named = True
        return self._names if is_plain else self._plain

    def _written(self, expr: sp.Basic) -> sp.Expr:
        if not expr.has(Term, Named):
            return expr
        if (found := self._rational(expr)) is not None:
            return found
        if isinstance(expr, Moment | WaitCumulant) and expr.is_endless(self._chain):
            return sp.oo
        if isinstance(expr, Named):
            if (form := _own_form(expr)) is None:
                raise InputError(f"no closed form is known for {expr.name}; use `value`")
            return form(self._chain, self._names_once())
        if isinstance(expr, JUMPS):
            return (
                self._time_dependent(expr, self._names_once())
                if isinstance(expr, TimeDependent)
                else self._jump(expr)
            )
        if isinstance(expr, FluxTerm):
            return self._flux_term(*expr.args)
        if isinstance(expr, WaitingGain):
            return self._waiting_gain()
        if isinstance(expr, CurrentPrecision):  # Exact algebra gives every value but this one.
            return sp.oo
        if isinstance(expr, Laplace | Cumulant | Characteristic):
            return self._with_coefficients_named(expr)
        if isinstance(expr, Slope):
            body = self._written(expr.args[0])
            is_infinite = any(
                x.is_infinite for term in sp.Add.make_args(body) for x in sp.Mul.make_args(term)
            )
            return sp.nan if is_infinite else body.diff(expr.args[1])
        if isinstance(expr, Series | Area | Limit):
            return self._over_index(expr)
        if isinstance(expr, Term):
            raise InputError(f"no closed form was found for {type(expr).__name__}; use `value`")
        parts = list(map(self._written, expr.args))
        if isinstance(expr, sp.log):
            return short_log(parts[0], positive_parameters(self._chain))
        if expr.is_Mul and 0 in parts:  # 0·ln 0 counts as 0.
            others = [x for x, y in zip(parts, expr.args) if not isinstance(y, sp.log)]
            return sp.Mul(*others) if 0 in others else sp.Mul(*parts)
        try:
            return expr.func(*parts)
        except ValueError:  # SymPy's, for the maximum of numbers that are not real
            return sp.nan

    def _rational(self, expr: sp.Basic) -> sp.Expr | None:
        lengths = (x.args[-1] for x in expr.atoms(*JUMPS))
        ends = (end for x in expr.atoms(Series, Area) for end in x.args[2:])
        if not isinstance(expr, sp.Expr) or expr.has(sp.log, sp.Piecewise, FluxTerm):
            return None
        if sp.Tuple(*lengths, *ends).has(*self._open) or any(map(_own_form, expr.atoms(Named))):
            return None
        try:
            found = self._exact.value(expr, {})
            return None if isinstance(found, LogSum) else self._shortest(expr, found)
        except Unsupported:
            return None
        except TooLarge:
            # Koza's formula may still be short. It gets a field whose work is not used up.
            self._exact = exact_evaluator(self._chain, [self._expr])
            if forms := self._by_koza(expr):
                return forms[0]
            if isinstance(expr, Term) or not any(x.orders == (2,) for x in expr.atoms(Cumulant)):
                raise
            return None

    def _shortest(self, expr: sp.Expr, value: Exact) -> sp.Expr:
        """One fraction, unless a form that textbooks use is much shorter."""
        field = self._exact.field
        if isinstance(expr, Characteristic) and expr.args[0].is_Symbol:
            return by_powers(field, value, expr.args[0])
        whole = short_form(field, value)
        if size(whole) <= SHORT or not expr.has(Cumulant, WaitCumulant):
            return whole
        others = [1 + short_form(field, value - 1)]  # as for a Fano factor
        others += self._by_koza(expr)
        if expr.is_Mul or expr.is_Add:
            others.append(expr.func(*map(self._written, expr.args)))
        best = min(others, key=self._names.length)
        return best if self._names.length(best) < _MUCH_SHORTER * size(whole) else whole

    def _by_koza(self, expr: sp.Expr) -> list[sp.Expr]:
        """Its mean and its denominator get names only if nothing else could claim or vary them."""
        if not (isinstance(expr, Cumulant) and expr.orders == (2,)):
            return []
        variances = [x for x in self._expr.atoms(Cumulant) if x.orders != (1,)]
        is_alone = len(variances) == 1 and not self._expr.has(Named, Slope, Series, Area, Limit)
        return koza_variance(self._exact, expr, self._names if is_alone else self._plain)

    def _with_coefficients_named(self, expr: sp.Expr) -> sp.Expr:
        """The field holds no logarithm, n or t, but it holds a symbol in the place of one."""
        inner = {
            x: sp.Dummy() for x in _coefficients(expr) if not is_plain(x) or x.has(*self._open)
        }
        if not inner:
            raise InputError(f"no closed form was found for {type(expr).__name__}; use `value`")
        plain = expr.xreplace(inner)
        exact = exact_evaluator(self._chain, [plain])
        found = short_form(exact.field, exact.value(plain, {}))
        return found.xreplace({dummy: self._written(x) for x, dummy in inner.items()})

    def _flux_term(self, x: sp.Expr, y: sp.Expr, a: sp.Expr, b: sp.Expr) -> sp.Expr:
        missing = [self._exact.is_zero(self._exact.value(flux, {})) for flux in (x, y)]
        if any(missing):
            return sp.S.Zero if all(missing) else sp.oo
        return self._written(x - y) * self._written(sp.log(x * b / (y * a)))

    def _waiting_gain(self) -> sp.Expr:
        """Only the pairs of marks whose ratio changes with the wait add to it."""
        chain, total = self._chain, sp.S.Zero
        if self._written(pair_divergence(chain)) is sp.oo:
            return total
        pattern, marks = as_excursions(chain, with_shares=False)
        possible = support(pattern, range(len(marks), len(pattern.states)))
        if possible.one_way:
            return sp.oo
        time, stride = sp.Dummy("t" if chain.continuous else "n"), possible.stride
        for pair in varying_pairs(self._exact):
            place = marks.index(pair[0][1] ^ 1), marks.index(pair[0][0])

            def term(length: sp.Expr, pair: tuple[Place, Place] = pair) -> sp.Expr:
                return flux_term(
                    *(self._time_dependent(PairDensity(x, length), self._plain) for x in pair)
                )

            if chain.continuous:
                total += evaluable.Integral(term(time), (time, 0, sp.oo))
            # Lengths at which the pair is impossible are left out, so that no term is 0/0.
            for k in range(0 if chain.continuous else possible.start + stride):
                if possible.at(k)[place] and k < possible.start:
                    total += term(sp.Integer(k + 1))
                elif possible.at(k)[place]:
                    total += evaluable.Sum(term(stride * time + k + 1), (time, 0, sp.oo))
            total -= self._written(FluxTerm(*(PairRate(*x) for x in pair), 1, 1))
        return total

    def _time_dependent(self, element: TimeDependent, names: Abbreviations) -> sp.Expr:
        """As a jump through its states, so as a sum of modes."""
        field, (exit_, block, entry) = self._exact.field, element.passage(self._exact)
        if not len(block):
            return sp.S.Zero
        parts = (np.zeros((1, 1), object), entry[:, None], exit_[None], block)
        blocks = Blocks(*(sp.ImmutableMatrix(linear.elementwise(field.expr, x)) for x in parts))
        states, continuous = tuple(element.states(self._chain)), self._chain.continuous
        passage = Passage(blocks, states, {(0, 0): ()}, continuous)
        length = element.args[1] + (0 if continuous else 2 - element.shortest)
        return excursion_forms(passage, names, length)[0, 0]

    def _jump(self, jump: sp.Expr) -> sp.Expr:
        *ends, length = jump.args
        chain, names = self._chain, self._names_once()
        place = int(ends[0]) - 1, int(ends[-1]) - 1
        if isinstance(jump, q.class_jump):
            passage = class_passages(chain, names).get(int(ends[1]) - 1)
        else:
            passage = hidden_passage(chain) if chain.hidden else None
        later = excursion_forms(passage, names, length)[place] if passage else sp.S.Zero
        shortest = length.xreplace({x: k for x, k in self._open.items() if k is not None})
        falls = any(length.diff(x).is_negative for x in self._open)
        if not isinstance(jump, q.jump) or ((shortest - 1).is_extended_positive and not falls):
            return later
        return sp.Piecewise((chain.matrix[place], sp.Eq(length, 1)), (later, True))

    def _over_index(self, total: Series | Area | Limit) -> sp.Expr:
        """A sum, an integral or a limit that exact algebra could not work out."""
        body, index, *ends = total.args
        head, least = [], least_index(body, index)
        if isinstance(total, Series) and ends[1] is sp.oo and ends[0] == least:
            # A jump of one step has a formula of its own, which would break a smooth series.
            head, ends[0] = [self._written(with_values(body, {index: ends[0]}))], ends[0] + 1
        self._open[index] = ends[0] if ends else sp.oo
        shown = self._names.symbol(index.name)
        shown = sp.Dummy(index.name) if self._is_taken(shown, body) else shown
        term = self._written(body).xreplace({index: shown})
        del self._open[index]
        if isinstance(total, Limit):
            return sp.Limit(term, shown, sp.oo)
        gap = (ends[1] - ends[0] + 1).xreplace({q.STEPS: sp.Dummy(nonnegative=True)})
        if isinstance(total, Series) and not gap.is_extended_nonnegative:
            ends[1] = sp.Max(
                ends[1], ends[0] - 1
            )  # SymPy would subtract a sum that runs backwards.
        kind = evaluable.Sum if isinstance(total, Series) else evaluable.Integral
        return sp.Add(*head, kind(term, (shown, *ends)))

    def _is_taken(self, symbol: sp.Symbol, body: sp.Expr) -> bool:
        names = [x.name for x in self._open if self._expr.has(x)]
        return names.count(symbol.name) > 1 or body.has(symbol)
