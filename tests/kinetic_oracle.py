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


def marked(a, marks):
    """S, and the part M of each signed mark. A mark lists (source, target, share of that entry)."""
    parts = []
    for ways in marks:
        for turn in 1, -1:
            parts.append(mp.zeros(a.rows))
            for source, target, share in ways:
                place = (target, source)[::turn]
                parts[-1][place] = a[place] * share
    return a - sum(parts[1:], parts[0]), parts


def pair_rates(a, marks, between):
    """ν_ij, with `between(S)` for what happens between the two marks."""
    (unseen, parts), p = marked(a, marks), steady(a)
    middle = between(unseen)
    return {
        (i, j): sum(y * middle * x * p) for i, x in enumerate(parts) for j, y in enumerate(parts)
    }


def divergence(rates):
    return sum(x * mp.log(x / rates[j ^ 1, i ^ 1]) for (i, j), x in rates.items() if x)


def all_waits(a):
    return lambda unseen: (-unseen if is_continuous(a) else mp.eye(a.rows) - unseen) ** -1


def mark_rates(a, marks):
    return [sum(x * steady(a)) for x in marked(a, marks)[1]]


def passive(a, marks):
    rates = mark_rates(a, marks)
    return sum(x * mp.log(x / rates[k ^ 1]) for k, x in enumerate(rates))


def from_divergence(a, marks, total):
    return total - passive(a, marks) if all(len(x) == 1 for x in marks) else total / 2


def informed(a, marks):
    return from_divergence(a, marks, divergence(pair_rates(a, marks, all_waits(a))))


def waiting_time(a, marks):
    """For steps, term by term until the rest is negligible."""
    (unseen, parts), p, total = marked(a, marks), steady(a), 0
    reached = [x * p for x in parts]
    while sum(map(sum, reached)) > 1e-33:
        places = product(range(len(parts)), repeat=2)
        exits = [mp.ones(1, a.rows) * x for x in parts]
        total += divergence({(i, j): (exits[j] * reached[i])[0] for i, j in places})
        reached = [unseen * x for x in reached]
    return from_divergence(a, marks, total)


def uncertainty(a, count):
    """For one current."""
    precision = 2 * cumulant(a, [count], [1]) ** 2 / cumulant(a, [count], [2])
    return precision if is_continuous(a) else mp.log(1 + precision)
