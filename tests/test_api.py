"""What is public must keep working. After adding to it, run this file to add the new lines."""

import ast
import inspect
import re
from graphlib import TopologicalSorter
from pathlib import Path

import oracle
import typer

import maskedmarkov_sym as mm
from maskedmarkov_sym.cli.app import app

PINNED = Path(__file__).with_name("api.txt")
FOLDERS = re.findall(
    r"^\| `(\w+)/`", (oracle.ROOT / "docs/architecture.md").read_text("utf-8"), re.M
)


def arguments(name, function):
    yield name
    for k, x in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if x.kind in (x.KEYWORD_ONLY, x.VAR_KEYWORD) else f"at {k}"
        yield f"{name}({x.name}) {place}, {'required' if x.default is x.empty else repr(x.default)}"


def keys(name, content):
    for key, value in content.items() if isinstance(content, dict) else ():
        yield f"{name}[{key}]"
        if key not in ("stationary", "values"):
            yield from keys(
                f"{name}[{key}]", value[0] if isinstance(value, list) and value else value
            )


def results():
    chain = mm.example("paper")
    found, inferred = mm.bounds(chain), mm.infer(mm.simulate(chain, 2000), hidden_states=1)
    shape = mm.infer(mm.simulate(chain, 20_000), hidden_states=2, witness=False)
    refuted, verified = mm.check("p1 > 1/2"), mm.verify("hierarchy-printed")
    return {
        "MaskedChain": chain,
        "Observables": mm.Observables([[[1]]]),
        "blocks()": mm.blocks(chain),
        "modes()[]": mm.modes(chain)[0],
        "family()": mm.family(chain),
        "derive()": mm.derive(chain, "stall"),
        "bounds()": found,
        "witness()": found.witness,
        "bounds().least": found.least,
        "fit_minimum()": found.fit,
        "sweep()": mm.sweep(chain, "dmu", [0], fit="none"),
        "family_map()": mm.family_map(chain),
        "simulate()": mm.simulate(mm.example("martinez"), 1),
        "count_jumps()": inferred.counts,
        "infer()": inferred,
        "infer().fit": inferred.fit,
        "infer().irreversibility": inferred.irreversibility,
        "infer().comparison[]": inferred.comparison[0],
        "infer().goodness_of_fit": inferred.goodness_of_fit,
        "infer().limit": inferred.limit,
        "infer().witness": inferred.witness,
        "infer(shape)": shape,
        "infer(shape).coarser": shape.coarser,
        "check()": refuted,
        "check().counterexample": refuted.counterexample,
        "verify()": verified,
        "verify()[]": verified.claims[0],
    }


def public():
    for name in mm.__all__:
        if name == "strategies":
            for kind in mm.strategies.__all__:
                yield from arguments(f"strategies.{kind}", getattr(mm.strategies, kind))
        else:
            yield from [name] if name == "InputError" else arguments(name, getattr(mm, name))
    for name, result in results().items():
        yield from (f"{name}.{x}" for x in dir(result) if x[0] != "_" and not hasattr((), x))
        yield from keys(name, result.as_json() if hasattr(result, "as_json") else None)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"$ {name} {flag}" for x in command.params for flag in x.opts if flag[0] == "-")


def test_the_public_surface_is_as_pinned():
    pinned, present = set(PINNED.read_text().splitlines()), set(public())
    # An argument that has been given a default still serves a program that passes it.
    served = present | {re.sub(r", .*", ", required", line) for line in present}
    assert sorted(pinned - served) == [], "this breaks users' programs"
    assert sorted(present - pinned) == [], "this is new; pin it"


def imports():
    """For each module, those of the package that it imports, also inside functions."""
    root = Path(mm.__file__).parent
    paths = {x.relative_to(root).with_suffix("").parts: x for x in root.rglob("*.py")}
    found = {}
    for name, path in paths.items():
        found[name] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*name[: -node.level], *(node.module or "").split("."))
                base = tuple(filter(None, base))
                for target in ((*base, alias.name) for alias in node.names):
                    choices = target, (*target, "__init__"), base, (*base, "__init__")
                    found[name].add(next(x for x in choices if x in paths))
    return found


def test_each_folder_imports_only_from_those_above_it():
    found = imports()
    assert {name[0] for name in found if len(name) > 1} == set(FOLDERS)
    for name, imported in found.items():
        later = FOLDERS[FOLDERS.index(name[0]) + 1 :] if name[0] in FOLDERS else ()
        assert not {x[0] for x in imported} & {*later}, name


def test_there_is_no_circle_of_imports():
    found = imports()
    assert len(list(TopologicalSorter(found).static_order())) == len(found)


if __name__ == "__main__":
    old = PINNED.read_text().splitlines() if PINNED.exists() else []
    PINNED.write_text("\n".join(sorted({*old, *public()})) + "\n")
