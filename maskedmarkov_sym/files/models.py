"""Model files: TOML, or a bare matrix as text or .npy."""

import io
import re
import tomllib
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import errors
from ..errors import InputError, listing, located, shorten
from ..model.chain import MaskedChain, with_notes
from ..model.examples import example
from ..model.expressions import exact
from .matrix_tables import read_table
from .streams import NPY_MAGIC, PathLike, decoded, opened

_BODIES = ("matrix", "rates", "transitions")
_KINDS: dict[str, Any] = {
    "matrix": list,
    "rates": list,
    "transitions": dict,
    "parameters": dict,
    "visible": list | str | int,
    "states": list,
    "convention": str,
    "time": str,
    "forbid": list,
    "require": list,
    "name": str,
    "title": str,
    "description": str,
}


def load(
    source: PathLike,
    *,
    visible: int | Iterable[object] | None = None,
    convention: str | None = None,
    continuous: bool | None = None,
    encoding: str | None = None,
) -> MaskedChain:
    """Read a model file, or a name such as "example:paper". Arguments override the file."""
    notes: list[str] = []
    if str(source).startswith("example:"):
        chain = example(str(source))
        if convention not in (None, "columns") or continuous not in (None, chain.continuous):
            raise InputError("an example has its own convention and time; drop those options")
        if visible is None:
            return chain
        return MaskedChain(
            chain.matrix,
            visible,
            states=chain.states,
            defaults=chain.defaults,
            continuous=chain.continuous,
        )
    with located(str(source)):
        content = _content(source, encoding, notes)
        if visible is not None:
            content["visible"] = visible
        if convention is not None:
            content["convention"] = convention
        if continuous is not None:
            content["time"] = "continuous" if continuous else "discrete"
        chain = _chain(content)
        if chain.continuous and "matrix" in content and not content.get("convention"):
            diagonal = (row[k] for k, row in enumerate(content["matrix"]))
            if all(exact(x) == 0 for x in diagonal):
                notes.append("Each column of rates was read as a source state; see --convention.")
        return with_notes(chain, *notes)


def _content(path: PathLike, encoding: str | None, notes: list[str]) -> dict[str, Any]:
    with opened(path) as stream:
        data = stream.read(errors.MAX_FILE_BYTES + 1)
    if len(data) > errors.MAX_FILE_BYTES:
        raise InputError(
            f"the file is larger than {errors.MAX_FILE_BYTES // 10**6} MB; is it a model file?"
        )
    if data.startswith(NPY_MAGIC):
        try:
            return {"matrix": np.load(io.BytesIO(data), allow_pickle=False)}
        except (ValueError, EOFError, MemoryError, SyntaxError):
            raise InputError("the .npy file is damaged or holds objects; save numbers") from None
    text = "".join(decoded(io.BytesIO(data), encoding, notes))
    keyed = re.search(r"^[ \t]*((matrix|rates)[ \t]*=|\[transitions\])", text, re.MULTILINE)
    if keyed or ".toml" in str(path).lower()[-8:]:
        return _toml(text)
    return read_table(text, notes)._asdict()


def _toml(text: str) -> dict[str, Any]:
    try:
        # Floats stay text, so that 0.1 is exactly 1/10 however many digits it has.
        content = tomllib.loads(text, parse_float=lambda x: x.replace("_", ""))
    except RecursionError:
        raise InputError("the file nests too deeply; a matrix is a list of rows") from None
    except ValueError as error:
        raise InputError(
            f"not valid TOML: {error}; put expressions and fractions in straight quotes"
        ) from None
    for key, value in content.items():
        if key not in _KINDS:
            raise InputError(f"unknown key '{shorten(key)}'; use {listing(_KINDS)}")
        if not isinstance(value, _KINDS[key]) or isinstance(value, bool):
            wanted = {dict: "a table", str: "text"}.get(_KINDS[key], "a list")
            raise InputError(f"'{key}' is {shorten(value)}; make it {wanted}")
    for table in ("parameters", "transitions"):
        for key, value in content.get(table, {}).items():
            if key in _KINDS and (table == "transitions" or isinstance(value, list)):
                raise InputError(f"'{key}' stands inside [{table}]; move it above that line")
    return content


def _chain(content: dict[str, Any]) -> MaskedChain:
    bodies = [key for key in _BODIES if key in content]
    if len(bodies) != 1:
        found = listing(bodies) or "none"
        raise InputError(f"a model needs exactly one of {listing(_BODIES)}, but has {found}")
    (body,) = bodies
    if "visible" not in content:
        raise InputError("no visible states are named; give them as in --visible 1,2")
    time = content.get("time", "continuous" if body == "rates" else "discrete")
    if time not in ("discrete", "continuous") or (body, time) == ("rates", "discrete"):
        raise InputError(
            f"time is '{shorten(time)}'; use 'continuous' for rates, 'discrete' for probabilities"
        )
    build: Any = MaskedChain.from_transitions if body == "transitions" else MaskedChain
    chain: MaskedChain = build(
        content[body],
        content["visible"],
        states=content.get("states"),
        defaults=content.get("parameters"),
        convention=content.get("convention"),
        continuous=time == "continuous",
        forbid=content.get("forbid", ()),
        require=content.get("require", ()),
    )
    return chain
