"""Small models from textbook physics. All have rates, and parameters with defaults."""

from collections.abc import Mapping
from typing import TypeVar

from .chain import MaskedChain
from .expressions import Value
from .observation import Classes, Visible
from .validation import Entry, Transition

State = TypeVar("State", str, int)


def rate_model(
    edges: Mapping[tuple[State, State], tuple[Entry, Entry]],
    defaults: Mapping[str, Value],
    visible: Visible | None = None,
    classes: Classes | None = None,
) -> MaskedChain:
    """From each edge's forward and backward rate."""
    table = {}
    for (source, target), (forward, backward) in edges.items():
        table[source, target], table[target, source] = forward, backward
    return MaskedChain.from_transitions(
        table, visible, classes=classes, continuous=True, defaults=defaults
    )


def michaelis_menten() -> MaskedChain:
    """E + S ⇌ ES ⇌ E + P, at the concentrations [S] and [P]. The steps are parallel channels."""
    filling = {"binding": "k_1*[S]", "catalysis": "k_{-2}*[P]"}
    emptying = {"binding": "k_{-1}", "catalysis": "k_2"}
    defaults = {"k_1": 2, "k_{-1}": 1, "k_2": 3, "k_{-2}": "1/10", "[S]": 1, "[P]": 1}
    return rate_model({("E", "ES"): (filling, emptying)}, defaults, ["E", "ES"])


def maser() -> MaskedChain:
    """A three-level maser. A hot bath drives 1–3, a cold one 2–3, and the field 1–2 at the rate W.

    The baths have the couplings gamma and the mean photon numbers n.
    """
    edges = {
        ("1", "2"): ("W", "W"),
        ("1", "3"): ("gamma_h*n_h", "gamma_h*(n_h + 1)"),
        ("2", "3"): ("gamma_c*n_c", "gamma_c*(n_c + 1)"),
    }
    return rate_model(edges, {"W": 1, "gamma_h": 1, "gamma_c": 2, "n_h": 2, "n_c": "1/2"}, 2)


def quantum_dot() -> MaskedChain:
    """One level of energy epsilon between two leads with the chemical potentials mu_L and mu_R."""
    filling = {x: f"Gamma_{x}/(1 + exp(beta*(epsilon - mu_{x})))" for x in "LR"}
    emptying = {x: f"Gamma_{x}/(1 + exp(-beta*(epsilon - mu_{x})))" for x in "LR"}
    defaults = {"Gamma_L": 1, "Gamma_R": 2, "beta": 1, "epsilon": 0, "mu_L": 1, "mu_R": -1}
    return rate_model({("0", "1"): (filling, emptying)}, defaults, 2)


def flashing_ratchet() -> MaskedChain:
    """A walker on a ring of two sites, in a potential that is switched at the rate gamma.

    When it is on (1), B lies higher than A by V, and the long way between them is barred. When it
    is off (0), the walker takes either way at the rate k. Only the site is seen.
    """
    free = {"short": "k", "long": "k"}
    edges: dict[Transition, tuple[Entry, Entry]] = {
        ("A1", "B1"): ({"short": "k*exp(-V)"}, {"short": "k"}),
        ("A0", "B0"): (free, free),
        ("A1", "A0"): ("gamma", "gamma"),
        ("B1", "B0"): ("gamma", "gamma"),
    }
    classes = {"A": ["A0", "A1"], "B": ["B0", "B1"]}
    return rate_model(edges, {"k": 1, "gamma": 1, "V": 2}, classes=classes)


def hopfield() -> MaskedChain:
    """Kinetic proofreading: the enzyme E binds a correct substrate C or a wrong one D.

    Either leaves again at its rate k, or is activated at the rate m. Then it is discarded at its
    rate l, or becomes product at the rate w. The `error` is the ratio of the two products.
    """
    table: dict[Transition, Entry] = {}
    for x in "CD":
        table["E", x], table[x, "E"], table[x, f"{x}star"] = "k_on", f"k_{x}", "m"
        table[f"{x}star", "E"] = {"discard": f"l_{x}", "product": "w"}
    return MaskedChain.from_transitions(
        table,
        continuous=True,
        defaults={"k_on": 1, "k_C": 1, "k_D": 100, "m": "0.01", "l_C": 1, "l_D": 100, "w": "0.01"},
        define={"error": "count[Dstar->E,product]/count[Cstar->E,product]"},
    )
