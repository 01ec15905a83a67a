"""What the rest of the package asks of a chain, before any formula is applied to it."""

import sympy as sp

from ..arithmetic.signs import possible_signs
from ..errors import InputError, NoObserver, SeveralLumps, listing, shorten
from . import graph, validation
from .chain import MaskedChain, rebuilt
from .expressions import Value, exact
from .misreadings import about_eulers_number
from .names import known_name


def require_chain(chain: object) -> None:
    if not isinstance(chain, MaskedChain):
        raise InputError(
            f"this takes a MaskedChain, not {shorten(repr(chain), 30)}; build one, or use load() "
            "or example()"
        )


def has_observer(chain: MaskedChain) -> bool:
    """Whether the model names visible states or classes."""
    return bool(chain.observation.visible or chain.observation.lumps)


def require_observer(chain: MaskedChain, what: str) -> None:
    """Refuse `what`, such as "the fit", if the model does not say what is observed."""
    if not has_observer(chain):
        raise NoObserver(
            f"{what} needs an observer, but no visible states are named, and no classes; add "
            "visible = [...] or [classes] to the model file, give --visible or --class, or pass "
            "visible= in Python"
        )


def require_marks(chain: MaskedChain, what: str) -> None:
    """Refuse `what` if the model names no observed transitions."""
    if not chain.observation.marks:
        raise NoObserver(
            f'{what} needs observed transitions; add [observe] with u = ["1 -> 2"] to the model '
            "file, give --observe 'u=1->2', or pass observe= in Python"
        )


def numeric(chain: MaskedChain) -> MaskedChain:
    """The chain at its parameters' defaults."""
    if missing := [s.name for s in chain.parameters if s.name not in chain.defaults]:
        setting = f"{missing[0]}=…" if missing[0].isidentifier() else f"'{missing[0]}=…'"
        hints = about_eulers_number(chain.network.entries) if {"e", "E"} & {*missing} else ()
        raise InputError(
            f"no value for the parameter {listing(missing)}; give one with --set {setting}, "
            "under [parameters] in the model file, or with subs()"
            + "".join(f". {hint.removesuffix('.')}" for hint in hints)
        )
    return chain.subs(chain.defaults)


def free_variable(chain: MaskedChain, value: Value) -> sp.Expr:
    """A number or a symbol at which a formula is wanted. It must not be a parameter."""
    result = exact(value)
    if clash := {s.name for s in result.free_symbols} & {s.name for s in chain.parameters}:
        raise InputError(f"{min(clash)} is a parameter of the model; choose another symbol")
    return result


def is_valid_at(chain: MaskedChain, parameter: sp.Symbol, value: sp.Expr) -> bool:
    """False if an entry is seen to be negative there."""
    try:
        chain.subs({parameter: value.evalf(60) if value.has(sp.CRootOf) else value})
    except InputError:
        return False
    return True


def channel_name(chain: MaskedChain, channel: object) -> str | None:
    """The name of one of the chain's channels, or None for None."""
    known = chain.network.channel_names
    if channel is not None and validation.label(channel) not in known:
        remedy = f"use one of {listing(known)}" if known else "it has none, so drop this"
        raise InputError(f"the model has no channel {shorten(channel)}; {remedy}")
    return None if channel is None else validation.label(channel)


def unit(chain: MaskedChain) -> str:
    """What an entropy production is counted in, besides k_B."""
    return "per unit time" if chain.continuous else "per step"


def recurrent_states(chain: MaskedChain) -> list[int]:
    """The states that the steady state visits."""
    return list(graph.closed_components(chain.edges)[0])


def recurrent(chain: MaskedChain) -> MaskedChain:
    """The chain without its transient states, which add nothing to any entropy production."""
    keep = [chain.states[k] for k in recurrent_states(chain)]
    if len(keep) == len(chain.states):
        return chain
    seen = chain.observation.among(keep)
    if not seen.visible and len(seen.lumps) == 1:
        others = [name for name in chain.classes if name != seen.lumps[0].name]
        kind = "classes" if has_several_lumps(chain) else "visible states"
        raise InputError(
            f"the steady state never visits the {kind} {listing(others)}; nothing leads out of "
            f"{listing(keep)}. Check the states' spelling, or make one of those visible"
        )
    return rebuilt(chain, chain.network.among(keep), seen)


def class_indices(chain: MaskedChain) -> list[list[int]]:
    """The numbers of the states in each class, in the order of `chain.classes`."""
    require_observer(chain, "this quantity")
    number = {name: k for k, name in enumerate(chain.states)}
    return [sorted(number[name] for name in states) for states in chain.classes.values()]


def lump_indices(chain: MaskedChain) -> list[list[int]]:
    """The numbers of the states in each hidden class."""
    return class_indices(chain)[len(chain.visible) :]


def one_hidden_class(size: int, visible: int) -> list[range]:
    """The paper's classes: each visible state alone, and then all others together."""
    return [x for x in (*(range(k, k + 1) for k in range(visible)), range(visible, size)) if x]


def has_several_lumps(chain: MaskedChain) -> bool:
    """Whether the chain is beyond the paper, which has one hidden class."""
    return len(chain.observation.lumps) > 1


def require_one_lump(chain: MaskedChain, what: str, instead: str) -> None:
    """Refuse what the paper defines for one hidden class only."""
    require_observer(chain, what)
    if has_several_lumps(chain):
        lumps = listing((x.name for x in chain.observation.lumps), 8)
        raise SeveralLumps(
            f"{what} is defined for one class of several states, but this model has {lumps}; "
            f"{instead}"
        )


def positive_parameters(chain: MaskedChain, assume: bool = False) -> set[sp.Symbol]:
    """The parameters that must be positive if no transition is to vanish or be negative.

    In a rate k·S, only the product must be. With `assume`, each such factor counts as positive.
    """
    values = [x for edge in chain.network.edges for x in (edge.forward, edge.backward)]
    found = {s for s in chain.parameters if s.is_positive}
    while True:
        before = len(found)
        for value in values:
            unsigned = [x for x in sp.Mul.make_args(value) if -1 in possible_signs(x, found)]
            powers = [x.as_base_exp() for x in unsigned]
            if all(base.is_symbol and k.is_odd for base, k in powers) and (
                assume or len(powers) == 1
            ):
                found |= {base for base, _ in powers}
        if len(found) == before:
            return found


def chosen_parameter(chain: MaskedChain, name: str | sp.Symbol | None, purpose: str) -> sp.Symbol:
    """The parameter that is named, or the model's only one."""
    known = {s.name: s for s in chain.parameters}
    if name is None and len(known) == 1:
        return chain.parameters[0]
    if not known:
        raise InputError(
            f"the model has no free parameter to {purpose.partition(' with ')[0]}; leave one unset"
        )
    if name is None or (found := known_name(name, known)) is None:
        raise InputError(f"name the parameter to {purpose}: one of {listing(known)}")
    return known[found]
