"""The one table of named quantities and lower bounds, which every command reads.

Those of the paper stand here, and the others in `kinetics.py` and `marks.py`.

An entry's `definition` is an expression in the symbols of `symbols.py`. Those have a value in any
kind of number, so the entry at once has a formula, right digits, derivatives and verdicts.
"""

from collections.abc import Callable

import sympy as sp

from ..errors import InputError, UnknownName, listing, shorten
from ..model.chain import MaskedChain
from ..model.inquiries import require_observer, require_one_lump
from ..theory.entropy import coarse_grained_formula, entropy_production_formula
from ..theory.irreversibility import (
    irreversibility_formula,
    require_separate_lumps,
    seen_in_steady_state,
)
from . import symbols as q
from .entries import ENTROPY, RATE, Bound, Quantity, Use
from .kinetics import KINETICS
from .marks import MARKS
from .operators.counts import Cumulant, Tally
from .operators.sums import over_all_lengths


def _coarse_grained(use: Use) -> sp.Expr:
    require_observer(use.chain, "the coarse-grained value")
    return q.coarse_grained


def _irreversibility(use: Use) -> sp.Expr:
    require_observer(use.chain, "the irreversibility")
    require_separate_lumps(seen_in_steady_state(use.chain))
    return q.irreversibility


def _fit(use: Use) -> sp.Expr:
    require_one_lump(use.chain, "the fit", "leave it out")
    if len(use.chain.hidden) > 2:
        raise InputError("the fit is certified for up to two hidden states only; use fewer")
    return q.fit


def _witness(use: Use) -> sp.Expr:
    raise InputError("the witness is found by search, so it has no one value; use `bounds`")


def _of_states_or_classes(
    of_states: Callable[..., sp.Expr], of_classes: Callable[..., sp.Expr]
) -> Callable[[Use], sp.Expr]:
    return lambda use: of_classes(*x) if (x := use.classes()) else of_states(*use.states())


def _visible_share(use: Use) -> sp.Expr:
    require_observer(use.chain, "a share among the visible states")
    (state,) = use.states()
    if state > len(use.chain.visible):
        raise UnknownName(f"unknown name '{shorten(use.written)}': that state is hidden")
    return q.pi(state)


def _entry_in_channel(use: Use) -> sp.Expr:
    flux = sp.Add(*(q.channel_a(i, j, channel) * q.p(j) for i, j, channel in use.steps()))
    return flux / sp.Add(*{q.p(j) for _, j, _ in use.steps()})


def _jump(use: Use, length: sp.Expr) -> sp.Expr:
    """Between two visible states, or among three classes."""
    chain, labels, classes = use.chain, use.labels, list(use.chain.classes)
    require_observer(chain, "a jump")
    if len(labels) == 3:
        if not {*labels} <= {*classes} or labels[1] in (labels[0], labels[2]):
            raise InputError(
                f"in p[i,j,k] the three are among the classes {listing(classes)}, and j "
                "differs from the other two"
            )
        return q.class_jump(*(classes.index(x) + 1 for x in labels), length)
    states = use.states()
    require_one_lump(chain, "p_ij", "write p[i,j,k](n) with three classes")
    if max(states) > len(chain.visible):
        raise InputError(f"a jump joins two of the visible states {listing(chain.visible)}")
    return (q.density if chain.continuous else q.jump)(*states, length)


def _moment(use: Use) -> sp.Expr:
    return over_all_lengths(lambda x: x**use.argument * _jump(use, x), use.chain.continuous)


def _affinity(use: Use) -> sp.Expr:
    return sp.log(sp.Mul(*(_step_ratio(use, *step) for step in use.cycle())))


def _step_ratio(use: Use, to: int, source: int, channel: str | None) -> sp.Expr:
    """One step of a cycle over its reverse."""
    if channel is None:
        if len(use.joining(to, source)) > 1:
            raise use.no_such_step(to, source)
        return q.a(to, source) / q.a(source, to)
    number = use.channel(channel)
    return q.channel_a(to, source, number) / q.channel_a(source, to, number)


def _net(use: Use) -> list[Tally]:
    return use.tally().net()


def _current(use: Use) -> sp.Expr:
    if use.classes() or {*use.labels} <= {*use.chain.states}:
        return _of_states_or_classes(q.current, q.coarse_current)(use)
    return Cumulant.of((_net(use), 1))  # between a state and a class


SINGLE_STATES = "that each visible label is a single Markov state"

TABLE = (
    Quantity(
        name="entropy_production",
        words="Entropy production",
        latex=q.entropy_production.notation,
        unit=ENTROPY,
        source="Eq. (3)",
        definition=lambda use: q.entropy_production,
        closed_form=entropy_production_formula,
        enclosure=lambda values: values.entropy_production,
    ),
    Quantity(
        name="irreversibility",
        words="Time-series irreversibility",
        latex=q.irreversibility.notation,
        unit=ENTROPY,
        source="Eq. (24)",
        definition=_irreversibility,
        closed_form=irreversibility_formula,
        enclosure=lambda values: values.irreversibility,
        bound=Bound(assumes=(SINGLE_STATES,)),
    ),
    Quantity(
        name="coarse_grained",
        words="Coarse-grained entropy production",
        latex=q.coarse_grained.notation,
        unit=ENTROPY,
        source="Eq. (5)",
        definition=_coarse_grained,
        closed_form=coarse_grained_formula,
        enclosure=lambda values: values.coarse_grained,
        bound=Bound(),
    ),
    Quantity(
        name="fit",
        words="Least entropy production with the same observables",
        latex=q.fit.notation,
        unit=ENTROPY,
        source="Eq. (49)",
        definition=_fit,
        bound=Bound(assumes=(SINGLE_STATES, "that there {hidden}"), is_searched=True),
    ),
    Quantity(
        name="witness",
        words="Bound for any hidden network",
        latex=r"\mathrm{witness}",
        unit=ENTROPY,
        source="docs/witness.md",
        definition=_witness,
        bound=Bound(is_searched=True),
    ),
    Quantity(
        name="a",
        also=("k",),
        indices="ij",
        words="Probability or rate of a transition",
        latex="a_{<>}",
        unit=RATE,
        source="Eqs. (1) and (4)",
        definition=_of_states_or_classes(q.a, q.coarse_a),
    ),
    Quantity(
        name="a",
        also=("k",),
        indices="ijc",
        words="Part of a transition in one channel",
        latex="a_{<>}",
        unit=RATE,
        source="Eq. (1)",
        definition=_entry_in_channel,
    ),
    Quantity(
        name="p",
        indices="i",
        words="Steady-state probability",
        latex="p_{<>}",
        source="Eq. (2)",
        definition=_of_states_or_classes(q.p, q.coarse_p),
    ),
    Quantity(
        name="pi",
        indices="i",
        words="Share among the visible states",
        latex=r"\pi_{<>}",
        source="Eq. (15)",
        definition=_visible_share,
    ),
    Quantity(
        name="J",
        indices="ij",
        words="Net current",
        latex="J_{<>}",
        unit=RATE,
        source="Eq. (3)",
        definition=_current,
        count=_net,
    ),
    Quantity(
        name="J",
        indices="ijc",
        words="Net current in one channel",
        latex="J_{<>}",
        unit=RATE,
        source="Eq. (3)",
        definition=lambda use: sp.Add(*(q.channel_current(*step) for step in use.steps())),
        count=_net,
    ),
    Quantity(
        name="p",
        indices="ij",
        argument="n",
        words="Jump probability",
        latex="p_{<>}",
        source="Eq. (29)",
        definition=lambda use: _jump(use, use.argument),
    ),
    Quantity(
        name="psi",
        indices="ij",
        argument="t",
        words="Excursion density",
        latex=r"\psi_{<>}",
        unit="per unit time squared",
        source="Eq. (29), for rates",
        definition=lambda use: _jump(use, use.argument),
    ),
    *(
        Quantity(
            name="p",
            indices="ijk",
            argument=length,
            shortest=2,
            words="Jump from the class k through j to i",
            latex="p_{<>}",
            source="the Discussion",
            definition=lambda use: _jump(use, use.argument),
        )
        for length in "nt"
    ),
    *(
        Quantity(
            name="moment",
            indices=indices,
            argument="m",
            words="Moment of a jump's length",
            latex="m_{<>}",
            source="Eq. (29)",
            definition=_moment,
        )
        for indices in ("ij", "ijk")
    ),
    Quantity(
        name="affinity",
        indices="…",
        words="Affinity of a cycle",
        latex=r"\mathcal{A}_{<>}",
        unit="k_B",
        source="Eq. (38)",
        definition=_affinity,
    ),
    *KINETICS,
    *MARKS,
)

WITHOUT_INDICES = {x.name: x for x in TABLE if not x.indices and not x.argument}
BOUNDS = {x.name: x.bound for x in TABLE if x.bound}
# The entropy production, and the bounds that are one number each.
ENTROPIES = {
    name: x
    for name, x in WITHOUT_INDICES.items()
    if name == "entropy_production" or (x.bound and not x.bound.is_searched)
}


def entries(chain: MaskedChain) -> list[Quantity]:
    """Those for the chain's kind of time."""
    return [x for x in TABLE if x.argument != ("n" if chain.continuous else "t")]
