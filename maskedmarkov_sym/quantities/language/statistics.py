"""Read the statistics of a count, such as J[1->2] + time[A], or of a random time."""

from collections.abc import Callable

import sympy as sp

from ...errors import InputError
from ...model.names import name_at
from ..operators.counts import Characteristic, Cumulant, Tally
from ..operators.times import Density, Laplace, Moment, WaitCumulant
from .names import QuantityParser

_HIGHEST_ORDER = 1000


class StatisticsParser(QuantityParser):
    """Each method reads the rest of a call, from after its opening bracket."""

    def statistics(self) -> dict[str, Callable[[], sp.Expr]]:
        found = {
            "variance": lambda: self._cumulant([(self.bracketed(), 2)]),
            "covariance": self._covariance,
            "cumulant": self._any_cumulant,
            "characteristic": self._characteristic,
            "density": self._density,
            "laplace": lambda: Laplace(*self._wait_and_value("laplace(T, s)")),
        }
        found |= {"var": found["variance"], "cov": found["covariance"]}
        return found | ({"moment": self._moment} if self._is_before_a_wait() else {})

    def _is_before_a_wait(self) -> bool:
        """Otherwise `moment` is that of a jump, and states follow."""
        self.skip_spaces()
        name = name_at(self.text, self.position)
        is_state = name in self.chain.states or name in self.chain.classes
        # `names.py` has turned the user's square brackets into round ones.
        is_call = self.text[self.position + len(name) :].lstrip().startswith("(")
        return is_call or (name in self.chain.definitions and not is_state)

    def mean(self) -> sp.Expr:
        """A count or a random time stands for its mean already."""
        if self._wait(found := self.bracketed()) is None:
            self._count(found)
        return found

    def _wait(self, expr: sp.Expr) -> sp.Tuple | None:
        entry, use = self.uses.get(expr, (None, None))
        return entry.wait(use).packed if entry and use and entry.wait else None

    def _count(self, expr: sp.Expr) -> list[Tally]:
        counts = {x: f(use) for x, (entry, use) in self.uses.items() if (f := entry.count)}
        weights = {x: expr.diff(x) for x in counts if expr.has(x)}
        rest = expr.xreplace(dict.fromkeys(weights, sp.S.Zero))
        if not weights or rest != 0 or any(x.has(*weights) for x in weights.values()):
            raise InputError(
                "mean, variance and cumulant take a current, such as J12 or J12 + 2*J34, or any "
                "such sum of count[j->i], time[i] and activity; or one passage[j->i] or dwell[i]"
            )
        return [y.scaled(self.resolved(w)) for x, w in weights.items() for y in counts[x]]

    def _cumulant(self, factors: list[tuple[sp.Expr, int]]) -> sp.Expr:
        (first, order), *others = factors
        if not others and (wait := self._wait(first)) is not None:
            return (WaitCumulant if order > 1 else Moment)(wait, order)
        return Cumulant.of(*((self._count(x), k) for x, k in factors))

    def _covariance(self) -> sp.Expr:
        return self._cumulant([(x, 1) for x in self._arguments("covariance(X, Y)")])

    def _any_cumulant(self) -> sp.Expr:
        """As cumulant(X, 3), cumulant(X, X, Y) or cumulant(X, 2, Y, 1)."""
        parts = self.listed(self.sum)
        if len(parts) == 1 or parts[0].is_number:
            raise InputError("write cumulant(X, k), or cumulant(X, j, Y, k) for a mixed one")
        factors: list[tuple[sp.Expr, int]] = []
        for before, part in zip([sp.S.One, *parts], parts):
            if part.is_number and not before.is_number:
                factors[-1] = before, _order(part, 1)
            else:
                factors.append((part, 1))
        return self._cumulant(factors)

    def _characteristic(self) -> sp.Expr:
        count, *variables = self._arguments("characteristic(X, s, z)")
        s, z = map(self.resolved, variables)
        return Characteristic.of(self._count(count), s, z, self.chain.continuous)

    def _moment(self) -> sp.Expr:
        wait, order = self._wait_and_value("moment(T, k)")
        return Moment(wait, order) if _order(order, 0) else sp.S.One

    def _density(self) -> sp.Expr:
        wait, length = self._wait_and_value("density(T, t)")
        return Density(wait, self.length(length, Density.shortest))

    def _wait_and_value(self, pattern: str) -> tuple[sp.Tuple, sp.Expr]:
        first, second = self._arguments(pattern)
        if (wait := self._wait(first)) is None:
            raise InputError(f"in {pattern}, T is one passage[j->i] or dwell[i]")
        return wait, self.resolved(second)

    def _arguments(self, pattern: str) -> list[sp.Expr]:
        if len(found := self.listed(self.sum)) != pattern.count(",") + 1:
            raise InputError(f"write {pattern}, with {pattern.count(',') + 1} arguments")
        return found


def _order(order: sp.Expr, least: int) -> int:
    if not order.is_Integer or not least <= order <= _HIGHEST_ORDER:
        raise InputError(f"an order is a whole number from {least} to {_HIGHEST_ORDER:,}")
    return int(order)
