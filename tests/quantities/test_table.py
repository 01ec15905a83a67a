"""Each quantity of the table has the same value by every route, and that of plain mpmath."""

import kinetic_oracle as plainly
import mpmath
import oracle
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import mp

import maskedmarkov_sym as mm
from maskedmarkov_sym.quantities import table
from maskedmarkov_sym.quantities.marks import MARKS as MARK_ENTRIES

TERMS = 400  # Every hidden state is left with probability 1/4 or more.


def passage(a, to, source, length):
    return oracle.jumps(a, 2, length)[-1][to, source]


def density(a, to, source, time):
    return (a[:2, 2:] * mp.expm(a[2:, 2:] * time) * a[2:, :2])[to, source]


def moment(a, start):
    return sum(n**2 * x[1, 0] for n, x in enumerate(oracle.jumps(a, 2, TERMS), 1) if n >= start)


def current(a):
    p = oracle.steady(a)
    return a[1, 0] * p[0] - a[0, 1] * p[1]


MARKS = [[(0, 1, mp.mpf(1) / 3)], [(2, 3, 1), (1, 2, 1), (0, 3, 1), (0, 2, 1), (1, 3, 1)]]
OBSERVE = 'u = ["1 -> 2, hot"]\nv = ["3 -> 4", "2 -> 3", "1 -> 4", "1 -> 3", "2 -> 4"]'


def waiting(a, between):
    return plainly.pair_rates(a, MARKS, between)[3, 0] / plainly.mark_rates(a, MARKS)[3]


# For each pattern, one use of it, and its value from the matrix. A third of 1 → 2 is hot.
PLAIN = {
    "entropy_production": ("entropy_production", oracle.entropy),
    "irreversibility": ("irreversibility", lambda a: oracle.irreversibility(a, 2, TERMS)),
    "coarse_grained": ("coarse_grained", lambda a: oracle.coarse(a, 2)),
    "a[j->i]": ("a[1->2]", lambda a: a[1, 0]),
    "a[j->i,channel]": ("a[1->2,hot]", lambda a: a[1, 0] / 3),
    "p[i]": ("p[3]", lambda a: oracle.steady(a)[2]),
    "pi[i]": ("pi[1]", lambda a: oracle.steady(a)[0] / sum(oracle.steady(a)[:2, 0])),
    "J[j->i]": ("J[1->2]", current),
    "J[j->i,channel]": ("J[1->2,hot]", lambda a: current(a) / 3),
    "p[j->i](n)": ("p[1->2](3)", lambda a: passage(a, 1, 0, 3)),
    "psi[j->i](t)": ("psi[1->2](2)", lambda a: density(a, 1, 0, 2)),
    "p[k->j->i](n)": ("p[1->H->2](3)", lambda a: passage(a, 1, 0, 3)),
    "p[k->j->i](t)": ("p[1->H->2](2)", lambda a: density(a, 1, 0, 2)),
    "moment[j->i](m)": ("moment[1->2](2)", lambda a: moment(a, 1)),
    "moment[k->j->i](m)": ("moment[1->H->2](2)", lambda a: moment(a, 2)),
    "affinity[i->j->k]": (
        "affinity[1->3->4]",
        lambda a: mp.log(a[2, 0] * a[3, 2] * a[0, 3] / (a[0, 2] * a[2, 3] * a[3, 0])),
    ),
    "count[j->i]": ("count[1->H]", lambda a: (a[2, 0] + a[3, 0]) * oracle.steady(a)[0]),
    "count[j->i,channel]": ("count[1->2,hot]", lambda a: a[1, 0] * oracle.steady(a)[0] / 3),
    "time[i]": ("time[H]", lambda a: sum(oracle.steady(a)[2:, 0])),
    "activity": ("activity", lambda a: sum((1 - a[k, k]) * oracle.steady(a)[k] for k in range(4))),
    "passage[j->i]": (
        "passage[H->2]",
        lambda a: plainly.moment(a, plainly.within(a, [2, 3]), [1], 1),
    ),
    "dwell[i]": ("dwell[H]", lambda a: plainly.moment(a, plainly.entering(a, [2, 3]), [0, 1], 1)),
    "splitting[j->i,rival]": (
        "splitting[1->4,2]",
        lambda a: plainly.splitting(a, {0: 1}, [3], [1]),
    ),
    **{
        f"{name}[j->i]({length})": (
            f"{name}[H->1](3)",
            lambda a, start=start: plainly.propagator(a, start(a), [0], 3),
        )
        for length in "nt"
        for name, start in [
            ("propagator", lambda a: plainly.within(a, [2, 3])),
            ("correlation", lambda a: {k: oracle.steady(a)[k] for k in (2, 3)}),
        ]
    },
    "cycle_flux[i->j->k]": (
        "cycle_flux[1:hot,2,3]",
        lambda a: plainly.cycle_flux(a, [0, 1, 2]) / 3,
    ),
    "passive": ("passive", lambda a: plainly.passive(a, MARKS)),
    "informed": ("informed", lambda a: plainly.informed(a, MARKS)),
    "waiting_time": ("waiting_time", lambda a: plainly.waiting_time(a, MARKS)),
    "uncertainty": ("uncertainty", lambda a: plainly.uncertainty(a, {(1, 0): 1, (0, 1): -1})),
    "J[u]": ("J[u]", lambda a: current(a) / 3),
    "count[u]": ("count[v-]", lambda a: plainly.mark_rates(a, MARKS)[3]),
    "pair[u->v]": (
        "pair[u+->v-]",
        lambda a: plainly.pair_rates(a, MARKS, plainly.all_waits(a))[0, 3],
    ),
    "waiting[u->v](n)": ("waiting[v-->u+](3)", lambda a: waiting(a, lambda x: x**2)),
    "waiting[u->v](t)": ("waiting[v-->u+](3)", lambda a: waiting(a, lambda x: mp.expm(3 * x))),
}
WITH_ONE_VALUE = [x for x in table.TABLE if not (x.bound and x.bound.is_searched)]


def chain_of(weights, continuous, folder, observe):
    """Four states, with the parameter x on 1 → 3, and two channels between 1 and 2."""
    pairs = [(i, j) for i in range(1, 5) for j in range(1, 5) if i != j]
    edges = ["[transitions]"]
    for (source, to), weight in zip(pairs, weights):
        entry = f'"{"x*" * ((source, to) == (1, 3))}{weight}/32"'
        if {source, to} == {1, 2}:
            entry = f'{{ hot = "{weight}/96", cold = "{weight}/48" }}'
        edges.append(f'"{source} -> {to}" = {entry}')
    time = "continuous" if continuous else "discrete"
    edges += ["[observe]", observe] if observe else []
    (path := folder / "chain.toml").write_text(
        "\n".join([f'time = "{time}"\nvisible = ["1", "2"]', "[parameters]\nx = 0.5", *edges])
    )
    return mm.load(path)


@pytest.mark.parametrize("entry", WITH_ONE_VALUE, ids=lambda x: x.pattern)
@settings(max_examples=3)
@given(weights=st.lists(st.integers(4, 9), min_size=12, max_size=12))
def test_every_route_agrees(entry, weights, tmp_path_factory):
    text, plain = PLAIN[entry.pattern]
    # Between the paper's three classes, all currents are one.
    observe = OBSERVE if entry in MARK_ENTRIES and text != "uncertainty" else None
    chain = chain_of(weights, entry.argument == "t", tmp_path_factory.mktemp("table"), observe)
    fixed = chain.subs(x="1/2")
    with mp.workdps(60), mpmath.workdps(60):
        wanted = plain(oracle.numbers(fixed.matrix))
        assert oracle.close(mm.value(chain, text, 30), wanted, 29)
        assert oracle.close(mm.lambdify(chain, text, digits=30)(x="1/2"), wanted, 29)
        assert oracle.close(sp.N(mm.formula(fixed, text), 35), wanted, 29)
        low, high = (mp.nstr(wanted + x * mp.mpf(10) ** -18, 25, min_fixed=-99) for x in (-1, 1))
    assert mm.lambdify(chain, text)(x=0.5) == pytest.approx(float(wanted), rel=1e-9, abs=1e-15)
    assert mm.check(f"{low} < {text} < {high}", fixed).status != "refuted"
    assert mm.check(f"{text} > {high}", fixed).status == "refuted"
