"""The loops that exported Python calls where a formula is endless, or may be 0/0.

They repeat Eqs. (2), (24) and (29) with the standard library alone, because exported code runs
without this package. Powers of H are taken in long decimals: in doubles, a slow exit is lost next
to 1. `python_source` copies each function without its annotations, so a body may use only the
other functions and the four modules that are imported whole. The names start with an underscore,
which no parameter's identifier does.
"""

import decimal
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import TypeVar

Item = TypeVar("Item")
Indices = Sequence[int]
Doubles = list[list[float]]
Decimals = list[list[decimal.Decimal]]
Flux = list[decimal.Decimal]  # its Taylor coefficients


def _also_named(
    identifiers: dict[str, str],
) -> Callable[[Callable[..., Item]], Callable[..., Item]]:
    """Lets a function take the parameters by their names in the model too."""

    def decorate(function: Callable[..., Item]) -> Callable[..., Item]:
        @functools.wraps(function)
        def call(*values: float, **named: float) -> Item:
            return function(*values, **{identifiers.get(k, k): x for k, x in named.items()})

        return call

    return decorate


def _log(top: float, bottom: float) -> float:
    """ln(top/bottom), also where a rate is 0."""
    if top and bottom:
        return math.log(top / bottom)
    return math.inf if top else -math.inf if bottom else math.nan


def _valid(root: Callable[[], float], *conditions: Callable[[], bool]) -> float:
    """The root, or NaN where it is not real or the chain is not valid."""
    try:
        return root() if all(condition() for condition in conditions) else math.nan
    except (ValueError, ZeroDivisionError):
        return math.nan


def _f(x: float, y: float) -> float:
    """What two opposite fluxes add to an entropy production."""
    return 0.0 if x == y else (x - y) * _log(x, y)


def _steady_state(A: Doubles) -> list[float]:
    """Takes out one state after another (Grassmann, Taksar and Heyman), and never subtracts."""
    A, left, gone = [list(row) for row in A], list(range(len(A))), []
    while len(left) > 1:
        outflow, k = max((sum(A[i][j] for i in left if i != j), j) for j in left)
        if not outflow > 0:
            raise ValueError("the steady state is not unique at these values")
        left.remove(k)
        gone.append((k, {j: A[k][j] / outflow for j in left}))
        for i, j in itertools.product(left, left):
            A[i][j] += A[i][k] * A[k][j] / outflow
    weights = {left[0]: 1.0}
    for k, inflow in reversed(gone):
        weights[k] = sum(x * weights[j] for j, x in inflow.items())
    return [weights[k] / sum(weights.values()) for k in range(len(A))]


def _product(a: Decimals, b: Decimals) -> Decimals:
    columns, zero = list(zip(*b)), decimal.Decimal(0)
    return [[sum((x * y for x, y in zip(row, column)), zero) for column in columns] for row in a]


def _block(A: list[list[Item]], rows: Indices, columns: Indices) -> list[list[Item]]:
    return [[A[i][j] for j in columns] for i in rows]


def _precision(A: Doubles) -> AbstractContextManager[decimal.Context]:
    """Enough digits for the slowest exit that such entries can make up."""
    sizes = [math.log10(abs(x)) for row in A for x in row if x]
    digits = 70 + int(min(len(A), 8) * (max(sizes) - min(sizes)))
    return decimal.localcontext(decimal.Context(digits, Emin=decimal.MIN_EMIN))


def _decimals(A: Doubles) -> Decimals:
    return [[decimal.Decimal(float(x)) for x in row] for row in A]


def _one_step(A: Doubles, duration: decimal.Decimal | None = None, total: int = 1) -> Decimals:
    """The matrix in decimals. For rates it is that of a step of this duration.

    One entry of each column is worked out anew, so that the column adds up to exactly `total`.
    """
    step, states = [[x * (duration or 1) for x in row] for row in _decimals(A)], range(len(A))
    for j in states:
        if total and -1e-15 < step[j][j] < 0:  # a chance to stay that is 0 but for rounding
            step[j][j] = decimal.Decimal(0)
        k = j if duration else max(states, key=lambda i: abs(step[i][j]))
        step[k][j] = decimal.Decimal(total) - sum(step[i][j] for i in states if i != k)
    return step


def _instant(A: Doubles) -> decimal.Decimal:
    """A time so short that rates act as the probabilities of one step, to twenty digits."""
    return decimal.Decimal("1e-22") / decimal.Decimal(float(max(abs(x) for r in A for x in r)))


def _jumps(time: float, A: Doubles, continuous: bool, inside: Indices) -> Doubles:
    """A H^(n-2) A or A exp(Ht) A, where H is the block of the states `inside`."""
    if time < 0 if continuous else time < 2 or time % 1:
        raise ValueError("there is no jump of this length")
    with _precision(A):
        if continuous:
            t = decimal.Decimal(float(time))
            count = max(10**22, int(t / _instant(A))) if t else 0
            H = _block(_one_step(A, t / max(count, 1)), inside, inside)
        else:
            count, H = int(time) - 2, _block(_one_step(A), inside, inside)
        entries, states = _decimals(A), range(len(A))
        B, C = _block(entries, inside, states), _block(entries, states, inside)
        while count:
            B = _product(H, B) if count % 2 else B
            H, count = _product(H, H), count // 2
        return [[float(x) for x in row] for row in _product(C, B)]


def _visible_jumps(time: float, A: Doubles, continuous: bool, visible: int) -> Doubles:
    """The matrix of the jumps among the first `visible` states."""
    if continuous or time != 1:
        A = _jumps(time, A, continuous, range(visible, len(A)))
    return _block(A, range(visible), range(visible))


def _class_jump(P: Doubles, p: list[float], targets: Indices, sources: Indices) -> float:
    """P from one class to another. Each source counts with its share of its class."""
    weights = [p[j] for j in sources] if len(sources) > 1 else [1]
    total = sum(P[i][j] * weight for i in targets for j, weight in zip(sources, weights))
    return total / sum(weights) if total else 0.0


def _long_f(forward: Flux, backward: Flux) -> float:
    """f for decimals, given as lists of one."""
    (x,), (y,) = forward, backward
    if not (x and y):
        return math.inf if x or y else 0.0
    return float((x - y) * (x / y).ln(decimal.Context(20)))


def _expanded_f(distance: float) -> Callable[[Flux, Flux], float]:
    """The Taylor polynomial of f at this distance, from the series of two fluxes."""

    def log_series(x: Flux) -> Flux:
        found = [decimal.Decimal(0)]
        for n in range(1, len(x)):
            known = decimal.Decimal(sum(k * found[k] * x[n - k] for k in range(n)))
            found.append((x[n] - known / n) / x[0])
        return found

    def polynomial(x: Flux, y: Flux) -> float:
        if not (x[0] and y[0]):
            return 0.0
        orders, logs = range(1, len(x)), [a - b for a, b in zip(log_series(x), log_series(y))]
        pairs = ((m, n) for m in orders for n in orders if m + n <= len(x))
        return sum(float((x[m] - y[m]) * logs[n]) * distance ** (m + n) for m, n in pairs)

    return polynomial


def _irreversibility(
    matrices: list[Doubles],
    weights: Doubles,
    continuous: bool,
    visible: int,
    lumps: Sequence[Indices],
    f: Callable[[Flux, Flux], float],
) -> float:
    """The sum of f over all jumps. `matrices` and `weights` are the series of A and of p."""
    with _precision(matrices[0]):
        duration, seen = _instant(matrices[0]) if continuous else None, range(visible)
        steps = [_one_step(A, duration, int(k == 0)) for k, A in enumerate(matrices)]
        p = [
            [[decimal.Decimal(float(x[j] if i == j else 0)) for j in seen] for i in seen]
            for x in weights
        ]
        start = [row for part in p for row in part]

        def block(rows: Indices, columns: Indices) -> Decimals:
            """Its series as one matrix. Such matrices multiply as the series do."""
            orders, zero = range(len(steps)), decimal.Decimal(0)
            return [
                [steps[m - n][i][j] if m >= n else zero for n in orders for j in columns]
                for m in orders
                for i in rows
            ]

        def terms(flux: Decimals) -> float:
            return sum(
                f([row[j] for row in flux[i::visible]], [row[i] for row in flux[j::visible]])
                for i in seen
                for j in range(i)
            )

        total = terms(_product(block(seen, seen), start))
        for lump in lumps:
            B, C, H = _product(block(lump, seen), start), block(seen, lump), block(lump, lump)
            for _ in range(len(lump) if continuous else 0):
                B = _product(H, B)  # in the first instants, only some jumps are possible
            total += _series(terms, C, H, B, len(lump), continuous)
        return total / float(duration or 1)


def _period(H: Decimals) -> int:
    """A number of steps over which the slow modes of H do not oscillate."""
    late = H
    for _ in range(16):
        late = _product(late, late)
    later, even = late, 1 << (len(H).bit_length() - 1)
    for period in range(1, 1000):
        later = _product(H, later)
        change = max(abs(x - y) for a, b in zip(late, later) for x, y in zip(a, b))
        if period % even == 0 and change < 1e-2:
            return period
    return even


def _series(
    term: Callable[[Decimals], float],
    C: Decimals,
    H: Decimals,
    B: Decimals,
    size: int,
    continuous: bool,
) -> float:
    """The sum of term(C H^n B) over all n, on panels that double in length.

    A panel is sampled at 65 points. The sums by ever finer samples are extrapolated to the sum
    by every term, as in Romberg's rule, and the panel is halved if that does not settle.
    """
    period = 1 if continuous else _period([row[:size] for row in H[:size]])
    powers = [functools.reduce(_product, [H] * period)]
    noise = 1e-40 * float(sum(abs(x) for row in B for x in row))

    def sample(B: Decimals) -> float:
        total = term(_product(C, B))
        for _ in range(period - 1):
            B = _product(H, B)
            total += term(_product(C, B))
        return total

    def panel(B: Decimals, level: int, scale: float) -> tuple[float, Decimals]:
        """The sum over 64 * 2^level periods, and B after them."""
        while len(powers) <= level:
            powers.append(_product(powers[-1], powers[-1]))
        end, values = B, [sample(B)]
        for _ in range(64):
            end = _product(powers[level], end)
            values.append(sample(end))
        if level == 0 or not math.isfinite(sum(values)):
            return sum(values[:-1]) + (0 if math.isfinite(values[-1]) else values[-1]), end
        widths, ends = (64, 32, 16, 8, 4, 2, 1), (values[0] + values[-1]) / 2
        sums = [w * 2.0**level * (sum(values[::w]) - ends) for w in widths]
        for k in range(1, len(widths)):
            best = sums[-1]
            sums = [
                fine + (fine - coarse) * (b * b - 4.0**-level) / (a * a - b * b)
                for coarse, fine, a, b in zip(sums, sums[1:], widths, widths[k:])
            ]
        check = abs(sums[0] - best)
        scale = max(scale, abs(sums[0]) if check < abs(sums[0]) / 10 else 0)
        if check <= 1e-14 * scale + noise:
            return sums[0] + (values[0] - values[-1]) / 2, end
        first, middle = panel(B, level - 1, scale)
        second, end = panel(middle, level - 1, scale)
        return first + second, end

    total, first = 0.0, 64 if continuous else 0
    for level in itertools.chain([first], itertools.count(first)):
        part, B = panel(B, level, abs(total))
        total += part
        left = float(sum(abs(x) for row in B for x in row)) * 2.0 ** (level - first + 10)
        if not left > 1e-15 * abs(total) + noise:
            break
    return total
