"""The averages of a recording, which are summed a dwell at a time, against plain loops."""

from dataclasses import replace
from decimal import Decimal
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym.lower_bounds.witness.inequality import ClassPart, Inequality, StepPart
from maskedmarkov_sym.lower_bounds.witness.recorded.predictor import Statistic
from maskedmarkov_sym.lower_bounds.witness.recorded.sample import sketched
from maskedmarkov_sym.lower_bounds.witness.recorded.stretches import Stretches, joined
from maskedmarkov_sym.lower_bounds.witness.search.record import Maps

PAIRS = list(product(range(3), repeat=2))
TRAJECTORIES = st.lists(
    st.lists(st.integers(0, 2), min_size=1, max_size=12), min_size=1, max_size=4
)


def stretches(trajectories, margin=0):
    parts = []
    for labels in map(np.array, trajectories):
        starts = np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))
        parts.append(
            Stretches(
                classes=labels[starts],
                waits=np.diff(starts, append=len(labels)) - 1.0,
                is_last=starts == starts[-1],
                continuous=False,
                margin=margin,
            )
        )
    return joined(parts)


def any_weights(seed, backwards):
    """Not a valid witness: only its sum is of interest."""
    a, b, V, W = np.random.default_rng(seed).random((4, 3, 3)).round(1) - [
        [[0]],
        [[0]],
        [[1]],
        [[0.5]],
    ]
    ends, zero = (Decimal(0), Decimal(1)), Decimal(0)
    classes = dict.fromkeys("012", ClassPart(ends, ends, ends, zero, zero))
    steps = {
        (str(y), str(x)): StepPart(*(Decimal(t[y, x]) for t in (a, b, V, W))) for y, x in PAIRS
    }
    return Inequality(False, backwards, classes, steps)


def step_by_step(witness, labels, margin, zeta):
    total = 0
    for t in reversed(range(len(labels) - 1)):
        a, b, V, W = map(float, witness.steps[str(labels[t]), str(labels[t + 1])])
        total += (V + W * zeta) * (t < len(labels) - 1 - margin)
        zeta = a + (b - a) * zeta
    return total


@given(TRAJECTORIES, st.integers(0, 5), st.integers(0, 999), st.booleans())
def test_the_sum_is_the_least_that_any_future_allows(trajectories, margin, seed, backwards):
    witness = any_weights(seed, backwards)
    statistic = Statistic(witness)
    data = statistic.oriented(stretches(trajectories, margin))
    expected = sum(
        min(step_by_step(witness, x[::-1] if backwards else x, margin, z) for z in (0, 0.4, 1))
        for x in trajectories
    )
    assert statistic.terms(data).sum() == pytest.approx(expected, abs=1e-5)
    assert data.counted_times.sum() == sum(max(len(x) - 1 - margin, 0) for x in trajectories)


def test_a_witness_is_not_used_on_a_step_that_it_left_out():
    witness = any_weights(0, False)
    steps = {pair: step for pair, step in witness.steps.items() if set(pair) != {"0", "2"}}
    with pytest.raises(ValueError, match="says nothing"):
        Statistic(replace(witness, steps=steps)).terms(stretches([[0, 1, 2, 0]]))


@pytest.mark.parametrize("name", ["paper", "martinez"])
def test_a_models_witness_has_its_value_as_its_mean(name):
    chain = mm.example(name)
    witness = mm.witness(chain)
    inequality = witness._inequality
    data = mm.simulate(chain, 300_000)
    number = np.vectorize(list(inequality.classes).index)
    if chain.continuous:
        is_last = np.arange(len(data.states)) == len(data.states) - 1
        record = Stretches(
            classes=number(data.states), waits=data.durations, is_last=is_last, continuous=True
        )
    else:
        record = stretches([number(data)])
    statistic = Statistic(inequality)
    record = statistic.oriented(record)
    sums, times = (
        np.array([x.sum() for x in np.array_split(values, 50)])
        for values in (statistic.terms(record), record.counted_times)
    )
    error = (sums / times).std() / 7
    assert abs(sums.sum() / times.sum() - float(witness.lower)) < 3 * error < witness.lower / 2


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("length", [8, 4000])
def test_the_gradient_is_the_slope(continuous, length):
    generator = np.random.default_rng(1)
    data = stretches(generator.integers(3, size=(4000 // length, length)), margin=2)
    if continuous:
        data = replace(data, continuous=True, waits=generator.exponential(size=len(data.waits)))
    record = sketched(data, np.ones((3, 3), bool), np.ones(3, bool), price=0.3, backwards=False)
    maps = Maps(*generator.uniform(0.1, 0.9, (2, 3, 3)), *generator.uniform(0.1, 0.9, (2, 3)))
    way = Maps(*(generator.normal(size=x.shape) for x in maps))
    V, W = generator.normal(size=(2, 3, 3))

    def worth(step):
        found = record.averages(Maps(*(x + step * y for x, y in zip(maps, way))))
        weights = np.append(V, W)
        return (
            np.append(found.frequencies, found.means) @ weights
            - weights @ found.noise @ weights / 2
        )

    slope = sum((x * y).sum() for x, y in zip(record.averages(maps).gradient(V, W), way))
    assert slope == pytest.approx((worth(1e-6) - worth(-1e-6)) / 2e-6, rel=1e-5)
