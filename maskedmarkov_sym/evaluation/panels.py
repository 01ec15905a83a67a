"""Sum or integrate f(x(t), y(t)) for two sums of exponentials, with a bounded error.

The range is cut into panels that grow with t. On each, f is analytic and bounded in a disc four
times as wide, which bounds the error of Gauss's rule or of summing f's Taylor polynomial.
A million slow steps, or sixteen decades of rates, take a few hundred panels.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

from flint import acb, acb_series, arb, arb_series, ctx

from ..arithmetic import balls
from ..clock import Clock
from ..theory.fluxes import flux_term
from .exponentials import Exponential

DISC = 4  # the disc's radius over the panel's half-width
SWING = 0.875  # on the disc, x and y stay within this fraction of their central values


@dataclass(frozen=True)
class Expansion:
    """x(centre + radius·u) = u^shift · exp(slope·u) · series(u), with no zero for |u| ≤ 1."""

    series: arb_series
    slope: arb
    shift: int

    @property
    def centre(self) -> arb:
        return self.series[0]

    def whole(self) -> arb_series:
        return self.series * arb_series([0, self.slope]).exp() * arb_series([0] * self.shift + [1])


def _lead(x: list[Exponential], t: arb) -> arb:
    """The rate of the mode that is largest at t."""
    return max(x, key=lambda mode: mode.size(t)).rate.real.mid()


def _expansion(x: list[Exponential], centre: arb, radius: arb, shift: int) -> Expansion | None:
    """The Taylor series to order `ctx.cap`, or None if the disc is too wide."""
    order = ctx.cap
    # Dividing by the leading exponential lets the disc grow far past its time scale.
    lead = arb(0) if shift else _lead(x, centre)
    ctx.cap = length = order + shift
    total, beyond = acb_series([0]), arb(0)
    for mode in x:
        coefficients = mode.polynomial.coeffs()
        exponent = (mode.rate - lead) * radius
        front = acb_series([0])
        for c in reversed(coefficients):
            front = front * acb_series([centre, radius]) + c
        total += front * acb_series([mode.rate * centre, exponent]).exp()
        reach, first = abs(exponent).abs_upper(), max(length - len(coefficients) + 1, 0)
        beyond += (
            mode.size(centre, radius) * reach.exp() * (reach**first / arb.fac_ui(first)).min(1)
        )
    ctx.cap = order
    terms = [total[k].real for k in range(shift, length)]
    if not sum(map(abs, terms[1:])) + beyond < SWING * terms[0]:
        return None
    return Expansion(arb_series(terms), lead * radius, shift)


def _largest(x: Expansion, y: Expansion) -> arb:
    """A bound on |f| over the disc, and on what a factor ln u adds at the origin."""
    size = 2 * (x.centre * abs(x.slope).exp() + y.centre * abs(y.slope).exp())
    spread = abs((x.centre / y.centre).log()) + abs(x.slope - y.slope) - 2 * math.log(1 - SWING)
    return arb(0, (size * (spread + 3 * abs(x.shift - y.shift) + 1)).abs_upper())


def order_for(size: arb, tolerance: arb) -> int:
    """Where FLINT is to cut its series, as `ctx.cap`. Each order gains two bits."""
    return max(12, (balls.magnitude(size) - balls.magnitude(tolerance)) // 2 + 8)


def taylor_total(x: Expansion, y: Expansion, radius: arb, points: int | None) -> arb:
    """The sum over `points` integers around the centre; with None, the integral from 0."""
    order, edge = ctx.cap, arb(1) / DISC
    difference = x.whole() - y.whole()
    series = difference * ((x.series / y.series).log() + arb_series([0, x.slope - y.slope]))
    error = 2 * _largest(x, y) * edge**order
    total = arb(0)
    if points is None:
        for k in range(order):  # the logarithm has a part (x.shift − y.shift)·ln u
            singular = (x.shift - y.shift) * difference[k] * (edge.log() - arb(1) / (k + 1))
            total += (series[k] + singular) * edge ** (k + 1) / (k + 1)
        return (total + error) * radius
    end = arb(points + 1) / 2
    for k in range(0, order, 2):  # Faulhaber's sums of even powers; the odd ones cancel
        total += series[k] * end.bernoulli_poly(k + 1) / (k + 1) / radius**k
    return 2 * total + error * points


@lru_cache(maxsize=32)
def _nodes(count: int, bits: int) -> list[tuple[arb, arb]]:
    with balls.precision(bits):
        return [arb.legendre_p_root(count, k, weight=True) for k in range(count // 2)]


def _gauss(
    x: list[Exponential], y: list[Exponential], centre: arb, half: arb, largest: arb, tolerance: arb
) -> arb:
    """Gauss–Legendre quadrature. The disc holds the Bernstein ellipse with ρ = 7.8."""
    bits = balls.magnitude(largest.abs_upper() * half) - balls.magnitude(tolerance)
    needed = max(bits, 1) / 5.9 + 2  # each node gains 2·log₂ρ bits
    # Rounding up to three leading bits leaves few sizes, whose nodes can be cached.
    granule = 2 ** max(2, math.ceil(math.log2(needed)) - 3)
    count = granule * math.ceil(needed / granule)
    total = largest * 64 / 15 / arb("7.8") ** (2 * count - 2)
    for node, weight in _nodes(count, ctx.prec):
        for t in (centre - half * node, centre + half * node):
            total += weight * flux_term(_value(x, t), _value(y, t), arb.log)
    return total * half


def _value(x: list[Exponential], t: arb) -> arb:
    return sum((mode(t) for mode in x), acb(0)).real


def _remainder(modes: list[Exponential], t: arb, floor: arb, fall: arb, discrete: bool) -> arb:
    """A bound on all that follows t, if x and y stay above floor·exp(−fall·s) at t + s.

    It uses f(x, y) ≤ (x + y)·|ln(x/y)|, with x + y ≤ size·exp(−decay·s).
    """
    size = sum(mode.size(t) for mode in modes)
    decay = min((-mode.rate.real - max(mode.polynomial.degree(), 0) / t).lower() for mode in modes)
    if not (decay > 0 and floor > 0):
        return arb.pos_inf()
    span = 1 / decay + 1 if discrete else 1 / decay  # a sum exceeds its integral by the first term
    return (size * (abs((size / floor).log()) * span + fall / decay**2)).abs_upper()


def flux_total(
    x: list[Exponential],
    y: list[Exponential],
    tolerance: arb,
    clock: Clock,
    *,
    fall: arb,
    floor: arb | None = None,
    shifts: tuple[int, int] = (0, 0),
) -> arb:
    """Σ f(x, y) over t = 0, 1, …, given that x, y ≥ floor·exp(−fall·t).

    Without `floor` it is the integral over t ≥ 0. Then x and y start as t^shift, and neither
    decays faster than at the rate `fall`.
    """
    discrete = floor is not None
    # `half` is the half-width of the next panel, and `rest` bounds all that lies past t.
    t, total, rest = arb(0), arb(0), arb.pos_inf()
    half = arb(64) if discrete else (1 / fall / 8).mid()
    finest = half / 2**40
    while not (rest < tolerance or clock.expired()):
        # On the disc, x and y may grow back at most half of what they have decayed.
        decay = max(abs(_lead(z, t)) for z in (x, y))
        half = min(half, ((t + 4 / decay) / 6).mid())
        half = arb(2) ** balls.magnitude(half) / 2  # a power of two keeps t exact
        from_zero = t == 0 and not discrete
        centre = t if from_zero else t + half
        if discrete:  # the panel's last point is t + 2·half − 1
            centre -= 0.5
        size = sum(mode.size(t) for mode in x + y) * half * (3 * decay * half).exp()
        ctx.cap = order_for(size, tolerance)
        if not (discrete or from_zero):
            ctx.cap = 32  # enough to test the disc
        if discrete and half < max(8, ctx.cap // 8):  # so few terms are quicker one by one
            half = arb(max(8, ctx.cap // 8))
            for step in range(2 * ctx.cap):
                total += flux_term(_value(x, t + step), _value(y, t + step), arb.log)
            t += 2 * ctx.cap
        else:
            radius = DISC * half
            orders = shifts if from_zero else (0, 0)
            expansions = [_expansion(z, centre, radius, order) for z, order in zip((x, y), orders)]
            if expansions[0] is None or expansions[1] is None:
                half /= 2
                if half < finest:  # rounding errors swamp x or y
                    break
                continue
            if discrete or from_zero:
                points = int((2 * half).unique_fmpz()) if discrete else None
                total += taylor_total(expansions[0], expansions[1], radius, points)
            else:
                total += _gauss(
                    x, y, centre, half, _largest(expansions[0], expansions[1]), tolerance
                )
            t += half if from_zero else 2 * half
        if not total.is_finite():
            break
        half, finest = 2 * half, half / 2**12
        least = _value(x, t).min(_value(y, t)) if floor is None else floor * (-fall * t).exp()
        bound = _remainder(x + y, t, least, fall, discrete)
        rest = bound if bound < rest else rest
    return total + arb(0).union(rest)
