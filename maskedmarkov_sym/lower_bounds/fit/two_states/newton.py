"""A local minimum in one or two variables, to the working precision."""

from collections.abc import Callable, Sequence

from flint import arb, ctx

Function = Callable[[list[arb]], arb]  # It is not finite where it is not defined.
_MOST_HALVINGS = 40


def minimise(
    function: Function, point: list[arb], steps: int, last_step: float = 0
) -> tuple[list[arb], arb]:
    """Damped Newton steps in the logarithms of the variables, with finite differences.

    It ends after a step shorter than `last_step`, or else at the working precision.
    Nothing here is trusted: the caller checks the point and encloses its value.
    """
    h = arb(2) ** -(ctx.prec // 3)
    value = function(point).mid()
    if not value.is_finite():
        return point, value

    def moved(step: Sequence[arb]) -> list[arb]:
        return [(x * d.exp()).mid() for x, d in zip(point, step)]

    def after(*step: arb) -> arb:
        return function(moved(step)).mid()

    for _ in range(steps):
        step = _newton_step(after, value, len(point), h)
        if step is None:
            break
        # The values cannot tell a step this small from none, and the next would be its square.
        converged = _length(step) < h
        is_short = _length(step) < last_step
        for _ in range(_MOST_HALVINGS):
            trial = after(*step)
            if trial.is_finite() and (trial < value or converged):
                break
            step = [x / 2 for x in step]
        else:
            break
        point, value = moved(step), trial
        if converged or is_short:
            break
    return point, value


def minimise_along_valley(
    function: Function, point: list[arb], steps: int
) -> tuple[list[arb], arb]:
    """The same, with the second variable kept at its minimum for each value of the first.

    A straight step soon leaves a narrow valley that bends, so `minimise` would only creep along it.
    """
    if len(point) == 1:
        return minimise(function, point, steps)
    second = point[1:]

    def on_the_floor(first: list[arb]) -> arb:
        nonlocal second
        second, value = minimise(lambda rest: function(first + rest), second, steps)
        return value

    first, _ = minimise(on_the_floor, point[:1], steps)
    value = on_the_floor(first)
    return first + second, value


def _length(vector: list[arb]) -> arb:
    return sum(map(abs, vector), arb(0)).mid()


def _newton_step(after: Callable[..., arb], value: arb, variables: int, h: arb) -> list[arb] | None:
    """A step downhill, from the values `after` steps of length h; None if there is no slope."""
    axes = [(h,)] if variables == 1 else [(h, arb(0)), (arb(0), h)]
    ends = [(after(*axis), after(*(-d for d in axis))) for axis in axes]
    slope = [(up - down) / (2 * h) for up, down in ends]
    curve = [(up + down - 2 * value) / h**2 for up, down in ends]
    # The damping fades with the gradient, so that a flat valley converges quickly too.
    damping = _length(slope)
    if not (damping > 0 and damping.is_finite()):
        return None
    if variables == 1:
        return [-slope[0] / (abs(curve[0]) + damping)]
    # The Hessian is [[a, b], [b, d]]. Its diagonal is raised until both eigenvalues are positive.
    mixed = ((after(h, h) + after(-h, -h) - 2 * value) / h**2 - curve[0] - curve[1]) / 2
    a, b, d = curve[0].mid(), mixed.mid(), curve[1].mid()
    lowest = (a + d) / 2 - (((a - d) / 2) ** 2 + b * b).nonnegative_part().sqrt()
    a, d = (x + damping + abs(lowest) - lowest for x in (a, d))
    step = [b * slope[1] - d * slope[0], b * slope[0] - a * slope[1]]
    return [x.mid() / (a * d - b * b).mid() for x in step]
