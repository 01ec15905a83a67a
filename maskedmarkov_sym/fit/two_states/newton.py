"""A local minimum in one or two variables, to the working precision."""

from collections.abc import Callable

from flint import arb, ctx

Function = Callable[[list[arb]], arb]  # not finite where it is not defined


def minimise(function: Function, point: list[arb], steps: int = 30) -> tuple[list[arb], arb]:
    """Damped Newton steps in the logarithms of the variables, with finite differences.

    Nothing here is trusted: the caller checks the point and encloses its value.
    """
    h = arb(2) ** -(ctx.prec // 3)
    value = function(point).mid()

    def moved(step: list[arb]) -> list[arb]:
        return [(x * d.exp()).mid() for x, d in zip(point, step)]

    def at(*step: arb) -> arb:
        return function(moved(list(step))).mid()

    for _ in range(steps if value.is_finite() else 0):
        axes = [(h,)] if len(point) == 1 else [(h, arb(0)), (arb(0), h)]
        ends = [(at(*axis), at(*(-d for d in axis))) for axis in axes]
        slope = [(up - down) / (2 * h) for up, down in ends]
        curve = [(up + down - 2 * value) / h**2 for up, down in ends]
        # The damping fades with the gradient, so that a flat valley converges quickly too.
        damping = sum(map(abs, slope), arb(0)).mid()
        if not (damping > 0 and damping.is_finite()):
            break
        if len(point) == 1:
            step = [-slope[0] / (abs(curve[0]) + damping)]
        else:
            mixed = ((at(h, h) + at(-h, -h) - 2 * value) / h**2 - curve[0] - curve[1]) / 2
            (a, d), b = (x.mid() for x in curve), mixed.mid()
            lowest = (a + d) / 2 - (((a - d) / 2) ** 2 + b * b).nonnegative_part().sqrt()
            a, d = (x + damping + abs(lowest) - lowest for x in (a, d))
            step = [b * slope[1] - d * slope[0], b * slope[0] - a * slope[1]]
            step = [x.mid() / (a * d - b * b).mid() for x in step]
        size = sum(map(abs, step), arb(0)).mid()
        for _ in range(40):
            trial = at(*step)
            # The values cannot tell a step this small from none.
            if trial.is_finite() and (trial < value or size < h):
                break
            step = [x / 2 for x in step]
        else:
            break
        point, value = moved(step), trial
        if size < h:  # the next step would be its square
            break
    return point, value
