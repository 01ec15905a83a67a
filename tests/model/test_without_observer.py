"""A model needs no observer: what needs none is unchanged, and all else says what to add."""

import numpy as np
import pytest

import maskedmarkov_sym as mm
from maskedmarkov_sym.errors import NoObserver
from maskedmarkov_sym.evaluation.enclosed_chain import EnclosedChain

TABLE = {"b -> a": "k/8", "a -> b": 0.1, "a -> c": 0.2, "c -> a": 0.3, "c -> b": 0.4, "b -> c": 0.1}


def ring(continuous=True, visible=None, **more):
    return mm.MaskedChain.from_transitions(
        TABLE | more, visible, continuous=continuous, defaults={"k": 2}
    )


def test_the_states_keep_their_order():
    chain = ring()
    assert (chain.states, chain.visible, chain.classes) == (("b", "a", "c"), (), {})
    assert repr(chain) == "<MaskedChain of rates: states b, a, c; no observer; parameters k>"


def test_a_bare_table_loads(tmp_path):
    (tmp_path / "a.csv").write_text("0.5,0.25\n0.5,0.75\n")
    assert mm.load(tmp_path / "a.csv").classes == {}
    assert mm.load(tmp_path / "a.csv", visible=["2"]).states == ("2", "1")


FREE = {
    "stationary": mm.stationary,
    "currents": mm.currents,
    "cycles": mm.cycles,
    "entropy_production": mm.entropy_production,
    "stall": mm.stall,
    "stall at an edge": lambda x: mm.stall(x, edge="a -> c"),
    "expansion": lambda x: mm.expansion(x, "entropy-production", "k"),
    "simulate": lambda x: np.array(mm.simulate(x, 20, masked=False)).tolist(),
    "enclosures": lambda x: EnclosedChain(x, 10).entropy_production.decimal(10),
}
for name in ("stationary", "currents", "cycles", "entropy-production", "stall"):
    FREE[f"derive {name}"] = lambda x, name=name: mm.latex(mm.derive(x, name))
    FREE[f"export {name}"] = lambda x, name=name: mm.derive(x, name).python()
    FREE[f"lambdify {name}"] = lambda x, name=name: str(mm.lambdify(x, name)())


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("name", FREE)
def test_what_needs_no_observer_is_as_with_one(name, continuous):
    assert FREE[name](ring(continuous)) == FREE[name](ring(continuous, 2))


def test_a_transient_state_changes_nothing():
    found = EnclosedChain(ring(**{"d -> a": 1}), 10)
    assert found.stationary["d"].decimal(10) == 0
    assert found.entropy_production.decimal(10) == FREE["enclosures"](ring())


def test_it_is_typeset_and_drawn():
    assert "k" in mm.latex(ring())
    pytest.importorskip("matplotlib")
    assert {"a", "b", "c"} <= {x.get_text() for x in mm.plot(ring()).texts}


OBSERVED = {
    name: getattr(mm, name)
    for name in (
        *("blocks", "coarse_chain", "coarse_grained"),
        *("family", "family_map", "fit_minimum", "irreversibility"),
        *("least_hidden_states", "modes", "recurrence"),
        *("witness", "bounds"),
    )
}
for name in ("class_jumps", "generating_function", "moments", "simulate"):
    OBSERVED[name] = lambda x, name=name: getattr(mm, name)(x, 2)
OBSERVED["jumps"] = lambda x: (mm.excursion_densities if x.continuous else mm.jump_probabilities)(
    x, 2
)
for name in ("blocks", "jumps", "class-jumps", "moments", "recurrence", "family"):
    OBSERVED[f"derive {name}"] = lambda x, name=name: mm.derive(x, name)
for name in ("coarse-chain", "generating-function", "coarse-grained", "irreversibility"):
    OBSERVED[f"derive {name}"] = lambda x, name=name: mm.derive(x, name)
for name in ("jumps", "class-jumps", "moments", "coarse-grained", "irreversibility"):
    OBSERVED[f"lambdify {name}"] = lambda x, name=name: mm.lambdify(x, name)()
for name in ("coarse-grained", "irreversibility"):
    OBSERVED[f"expansion {name}"] = lambda x, name=name: mm.expansion(x, name, "k")


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("name", OBSERVED)
def test_all_else_says_what_to_add(name, continuous):
    with pytest.raises(NoObserver, match="--visible or --class"):
        OBSERVED[name](ring(continuous))


@pytest.mark.parametrize("continuous", [False, True])
def test_a_sweep_gives_the_entropy_production_alone(continuous):
    (point,) = mm.sweep(ring(continuous), "k", [1]).points
    assert point.entropy_production == mm.value(ring(continuous), "entropy_production", at={"k": 1})
    assert point.coarse_grained is None and "--visible or --class" in " ".join(point.notes)
