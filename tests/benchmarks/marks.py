"""How the bounds from observed transitions hold: on random chains, and from recordings."""

import random
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import kinetic_oracle
import numpy as np

import maskedmarkov_sym as mm

NAMES = "passive", "informed", "waiting_time", "uncertainty"


def random_chain(seed, balanced=False):
    """3 to 6 states, with up to three marks of one or two edges, and rates over up to 6 decades."""
    draw = random.Random(seed)
    size, spread, continuous = draw.randint(3, 6), draw.choice((0, 0, 1, 3)), draw.random() < 0.5
    edges = {(draw.randrange(k), k) for k in range(1, size)}
    edges = sorted(edges | {tuple(sorted(draw.sample(range(size), 2))) for _ in range(size + 1)})
    shrink, table = spread if continuous else min(spread, 1), {}
    weights = [draw.randint(1, 9) for _ in range(size)]
    for i, j in edges:
        both = [f"{draw.randint(1, 9)}/50/10^{draw.randint(0, 2 * shrink)}" for _ in "ab"]
        both = [f"{both[0]}/{weights[k]}" for k in (i, j)] if balanced else both
        table[i, j], table[j, i] = both
    draw.shuffle(edges)
    observe = {}
    for name in "uvw"[: draw.randint(1, 3)]:
        if taken := [
            edges.pop()[:: draw.choice((1, -1))]
            for _ in range(min(len(edges), draw.choice((1, 1, 2))))
        ]:
            observe[name] = taken
    return mm.MaskedChain.from_transitions(table, observe=observe, continuous=continuous)


def _in_order(seed):
    chain = random_chain(seed)
    x = mm.bounds(chain, 8)
    is_resolved = all(len(ways) == 1 for ways in chain.marks.values())
    return (
        max(getattr(x, name) for name in NAMES) > x.entropy_production,
        x.informed > x.waiting_time or (is_resolved and x.passive > x.informed),
        any("settled" in note for note in x.notes),
    )


def chains(count=2000):
    with ProcessPoolExecutor() as pool:
        above, disordered, unsettled = np.sum(list(pool.map(_in_order, range(int(count)))), axis=0)
    print(f"{count} chains: {above} with a bound above the entropy production, {disordered} out of")
    print(f"the order passive <= informed <= waiting_time, {unsettled} with digits missing")


def reference(name):
    case = kinetic_oracle.REFERENCE[name]
    return mm.MaskedChain.from_transitions(
        case["transitions"], observe=case["observe"], continuous=case["continuous"]
    )


def cut(record, length):
    """As separate trajectories of this length in time."""
    places = np.flatnonzero(np.diff(record.times // length)) + 1
    return list(map(mm.Events, *(np.split(x, places) for x in record)))


def _one_run(case, events, pieces, seed):
    """For a number as the case, each recording has a chain of its own."""
    chain = reference(case) if isinstance(case, str) else random_chain(seed, balanced=case == 0)
    seen = " + ".join(f"count[{name}{sign}]" for name in chain.marks for sign in "+-")
    if mm.value(chain, f"({seen})/{'activity' if chain.continuous else 1}") < 0.002:
        return None  # Its marks are too rare to be simulated quickly.
    truth, record = mm.bounds(chain, 6), mm.simulate(chain, events, seed)
    found = mm.infer(
        cut(record, record.times[-1] / pieces) if pieces > 1 else record, observe=chain
    )
    limits = [getattr(found, name) and getattr(found, name).lower for name in NAMES]
    too_high = [x is not None and x > getattr(truth, name) for name, x in zip(NAMES, limits)]
    best = getattr(truth, truth.best) if truth.best else 0
    return *too_high, found.limit.lower > best, float(found.limit.lower / best) if best else np.nan


def coverage(seeds=200, first=10_000):
    print(
        "| Chains | Marks | Runs | Too high: "
        + " | ".join(NAMES)
        + " | leading | Its median share |"
    )
    cases = {"equilibrium": 0, "random": 1} | {x: x for x in list(kinetic_oracle.REFERENCE)[3:]}
    with ProcessPoolExecutor() as pool:
        for name, case in cases.items():
            for events, pieces in (1000, 1), (30_000, 1), (30_000, 300):
                work = partial(_one_run, case, events, pieces)
                runs = pool.map(work, range(int(first), int(first) + int(seeds)))
                *wrong, share = np.array(list(filter(None, runs))).T
                cells = [str(len(share)), *(f"{100 * x.mean():.1f} %" for x in wrong)]
                cells.append(f"{100 * np.nanmedian(share):.0f} %" if case else "")
                print(f"| {name} | {events:,} in {pieces} | {' | '.join(cells)} |", flush=True)


def main(part=None, *arguments):
    for work in chains, coverage:
        if part in (None, work.__name__):
            work(*arguments)
