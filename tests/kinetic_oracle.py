"""Plain routes to the kinetic quantities, by eigenvalues and dense algebra in mpmath."""

import json
import math
from itertools import pairwise, product

from oracle import ROOT, mp, steady

REFERENCE = json.loads((ROOT / "tests" / "kinetics.json").read_text())


def is_continuous(a):
    return abs(sum(a[:, 0])) < 0.5


def part(a, rows, columns):
    return mp.matrix([[a[i, j] for j in columns] for i in rows])


def outflow(a, states):
    block = part(a, states, states)
    return -block if is_continuous(a) else mp.eye(len(states)) - block


def tilted(a, counts, fields):
    """A count gives the increment of each (target, source), or of the time in a state."""
    found = a.copy()
    for count, s in zip(counts, fields):
        for key, weight in count.items():
            if isinstance(key, tuple):
                found[key] *= mp.exp(s * weight)
            elif is_continuous(a):
                found[key, key] += s * weight
            else:
                found[:, key] *= mp.exp(s * weight)
    return found


def cumulant(a, counts, orders):
    """By differences of the tilted matrix's leading eigenvalue."""

    def growth(*fields):
        leading = max(x.real for x in mp.eig(tilted(a, counts, fields), right=False))
        return leading if is_continuous(a) else mp.log(leading)

    return mp.diff(growth, [0] * len(counts), orders)


def transform(a, start, ends, s, wanted=None):
    """E exp(−sT), or for steps E sᵀ, over the walks that end in `wanted`."""
    inside = [x for x in range(a.rows) if x not in ends]
    block, unit = part(a, inside, inside), mp.eye(len(inside))
    resolvent = (s * unit - block) ** -1 if is_continuous(a) else s * (unit - s * block) ** -1
    entry = mp.matrix([start.get(x, 0) for x in inside])
    return sum(part(a, wanted or ends, inside) * resolvent * entry)


def splitting(a, start, targets, rivals):
    return transform(a, start, targets + rivals, mp.mpf(not is_continuous(a)), targets)


def moment(a, start, ends, order, function=lambda x: x):
    """With the logarithm as `function`, a cumulant."""
    at = (lambda x: -x) if is_continuous(a) else mp.exp
    return mp.diff(lambda x: function(transform(a, start, ends, at(x))), 0, order)


def evolved(a, states, length):
    block = part(a, states, states)
    return mp.expm(block * length) if is_continuous(a) else block**length


def density(a, start, ends, length):
    """For steps, by going through all paths."""
    inside = [x for x in range(a.rows) if x not in ends]
    if is_continuous(a):
        entry = mp.matrix([start.get(x, 0) for x in inside])
        return sum(part(a, ends, inside) * evolved(a, inside, length) * entry)
    paths = product(start, *[inside] * (length - 1), ends)
    return sum(start[x[0]] * math.prod(a[j, i] for i, j in pairwise(x)) for x in paths)


def scaled(weights):
    return {state: x / sum(weights.values()) for state, x in weights.items()}


def within(a, states):
    return scaled({x: steady(a)[x] for x in states})


def entering(a, states):
    p = steady(a)
    return scaled(
        {i: sum(a[i, j] * p[j] for j in range(a.rows) if j not in states) for i in states}
    )


def propagator(a, start, targets, length):
    whole = evolved(a, range(a.rows), length)
    return sum(whole[i, j] * x for i in targets for j, x in start.items())


def cycle_flux(a, cycle):
    """Hill's diagrams: each other state takes one transition, and all paths lead into the roots."""

    def forests(roots):
        others, total = [x for x in range(a.rows) if x not in roots], 0
        for choice in product(range(a.rows), repeat=len(others)):
            step, places = dict(zip(others, choice)), others
            for _ in others:
                places = [step.get(x, x) for x in places]
            total += math.prod(a[i, j] for j, i in step.items()) if {*places} <= {*roots} else 0
        return total

    around = math.prod(a[i, j] for j, i in pairwise([*cycle, cycle[0]]))
    return around * forests(cycle) / sum(forests([x]) for x in range(a.rows))
