"""Every public name is explained, and every example in a docstring gives what it shows."""

import doctest
import importlib
import inspect
import pkgutil

import numpy as np
import pytest
import sympy as sp
from test_api import results

import maskedmarkov_sym as mm

MODULES = [x.name for x in pkgutil.walk_packages(mm.__path__, "maskedmarkov_sym.")]
NAMES = {"mm": mm, "np": np, "sp": sp}
EXAMPLES = [
    found
    for name in MODULES
    for found in doctest.DocTestFinder().find(importlib.import_module(name), globs=NAMES)
    if found.examples
]
PUBLIC = {name: getattr(mm, name) for name in mm.__all__ if name != "strategies"} | {
    f"strategies.{name}": getattr(mm.strategies, name) for name in mm.strategies.__all__
}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda x: x.name.partition(".")[2])
def test_the_example_gives_what_it_shows(example, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example).failed


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_its_arguments_result_and_example(name):
    public, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    assert ">>>" in text
    if name != "InputError":
        described = text.partition("Parameters\n")[2].partition("Examples\n")[0]
        assert [x for x in inspect.signature(public).parameters if x not in described] == []
        assert inspect.isclass(public) or "Returns\n" in text


def test_each_attribute_of_a_result_is_explained():
    unexplained = []
    for kind in {type(result) for result in results().values()}:
        assert ">>>" in kind.__doc__, kind
        for name in {*dir(kind), *getattr(kind, "__dataclass_fields__", ())} - {*dir(())}:
            member = inspect.getattr_static(kind, name, None)
            own = name not in getattr(kind, "__annotations__", ()) and member and member.__doc__
            if not (name.startswith("_") or own or name in kind.__doc__):
                unexplained.append(f"{kind.__name__}.{name}")
    assert unexplained == []
