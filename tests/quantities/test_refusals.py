"""Input that has no answer gets an error that names the cause."""

from pathlib import Path

import pytest
import sympy as sp

import maskedmarkov_sym as mm


def rates(table, **seen):
    return mm.MaskedChain.from_transitions(table, continuous=True, **seen)


LINE = dict.fromkeys([(1, 2), (2, 1), (2, 3), (3, 2), (3, 4), (4, 3)], 1)
TRAP = rates({(1, 2): 1, (2, 1): 1, (2, 3): 1, (3, 4): 1, (4, 3): 1}, visible=1)
LUMPS = {"A": [1, 2], "B": [3, 4]}
STAY = mm.MaskedChain.from_transitions({(1, 2): "x", (2, 1): "1/2"}, 1)
CALLS = {
    "takes a MaskedChain": lambda: mm.stationary("paper"),
    "in seconds": lambda: mm.bounds(mm.example("paper"), time_limit="3", witness=False),
    "the time is -1": lambda: mm.excursion_densities(mm.example("martinez"), -1),
    "the time is -2": lambda: mm.class_jumps(rates(LINE, classes=LUMPS), -2),
    "is a pole": lambda: mm.generating_function(STAY, 2),
    "never left": lambda: mm.moments(TRAP, 1),
    "share a state": lambda: mm.stall(mm.example("paper"), edge="3 -> H"),
    "out of 1 sum to 1.05": lambda: STAY.subs(x="1.05"),
    "or by channels": lambda: rates({(1, 2): [1, 2], (2, 1): 1}, visible=1),
    "name with a dot": lambda: rates(LINE, classes={"0": {"2": [1, 2]}}),
}


@pytest.mark.parametrize("cause", CALLS)
def test_the_cause_is_named(cause):
    with pytest.raises(mm.InputError, match=cause):
        CALLS[cause]()


def test_text_and_a_symbol_of_one_name_are_one_parameter():
    k = sp.Symbol("k", positive=True)
    assert rates({(1, 2): "k", (2, 1): k**2}, visible=1).parameters == (k,)


@pytest.mark.parametrize(
    "command",
    ["bounds m.toml --save-witness", "derive m.toml stationary -o", "sweep m.toml --over k=1,2 -o"],
)
def test_no_output_replaces_the_model(command, run):
    text = 'visible = ["1"]\ntime = "continuous"\n[transitions]\n"1 -> 2" = "k"\n"2 -> 1" = 1\n'
    Path("m.toml").write_text(text + "[parameters]\nk = 1\n")
    done = run(*command.split(), "./m.toml")
    assert (done.status, "destroy the model" in done.err) == (2, True)
    assert Path("m.toml").read_text().startswith(text)
