"""Model files: TOML, or a bare matrix as text or .npy."""

import io
import re
import tomllib
from collections.abc import Callable
from dataclasses import replace
from types import UnionType
from typing import Any

import numpy as np

from ... import errors
from ...errors import InputError, listing, located, shorten
from ...files.streams import NPY_MAGIC, PathLike, decoded, opened
from ..chain import MaskedChain, rebuilt, with_notes
from ..examples import example
from ..expressions import exact
from ..labelled import as_table
from ..marks import Observe, parse_marks
from ..names import COMMANDS
from ..observation import Classes, Visible, observation
from ..rounding import is_blank
from .matrix_tables import read_table

_BODIES = ("matrix", "rates", "transitions")
_KINDS: dict[str, type | UnionType] = {
    "matrix": list,
    "rates": list,
    "transitions": dict,
    "parameters": dict,
    "define": dict,
    "visible": list | str | int,
    "classes": dict,
    "observe": dict,
    "states": list,
    "convention": str,
    "time": str,
    "forbid": list,
    "require": list,
    "name": str,
    "title": str,
    "description": str,
}
# A comment, or a string of one of TOML's four kinds.
_COMMENT_OR_STRING = re.compile(
    r"#.*|'''(?s:.*?)'''|'.*?'|" + r'"""(?s:\\.|[^\\])*?"""|"(?:\\.|[^"\\\n])*+"'
)


def load(
    source: PathLike,
    *,
    visible: Visible | None = None,
    classes: Classes | None = None,
    observe: Observe | None = None,
    convention: str | None = None,
    continuous: bool | None = None,
    encoding: str | None = None,
) -> MaskedChain:
    """Read a model: the matrix of Ehrich (2021), Eq. (1), and its classes. See docs/files.md.

    Parameters
    ----------
    source
        A TOML file, a bare matrix as text or .npy, or a name such as "example:paper".
    visible, classes
        As for `MaskedChain`. If either is given, the two replace what the file says of both.
    observe, convention, continuous
        As for `MaskedChain`. They override the file.
    encoding
        The file's encoding, if it is neither Unicode nor Windows-1252.

    Returns
    -------
    MaskedChain
        The model. Its `notes` say how anything ambiguous was read.

    Examples
    --------
    >>> np.savetxt("rates.txt", [[0, 1, 2], [3, 0, 1], [1, 1, 0]])
    >>> mm.load("rates.txt", classes={"open": [1, 2]}, continuous=True).classes
    {'H': ('3',), 'open': ('1', '2')}
    """
    notes: list[str] = []
    if str(source).startswith("example:"):
        chain = example(str(source))
        if convention not in (None, "columns") or continuous not in (None, chain.continuous):
            raise InputError("an example has its own convention and time; drop those options")
        seen, marks = chain.observation, parse_marks(observe, chain.network)
        if visible is not None or classes is not None:
            seen = observation(chain.states, visible, classes)
        return rebuilt(chain, chain.network, replace(seen, marks=marks or chain.observation.marks))
    with located(str(source)):
        content = _content(source, encoding, bool(continuous), notes)
        if visible is not None or classes is not None:
            content |= {"visible": visible, "classes": classes}
        if observe is not None:
            content["observe"] = observe
        if convention is not None:
            content["convention"] = convention
        if continuous is not None:
            content["time"] = "continuous" if continuous else "discrete"
        chain = _chain(content)
        if chain.continuous and "matrix" in content and not content.get("convention"):
            table = as_table(content["matrix"], None)
            diagonal = (row[k] for k, row in enumerate(table.matrix))
            if not table.titles.conventions and all(is_blank(x) or exact(x) == 0 for x in diagonal):
                notes.append("Each column of rates was read as a source state; see --convention.")
        return with_notes(chain, *notes)


def _content(
    path: PathLike, encoding: str | None, continuous: bool, notes: list[str]
) -> dict[str, Any]:
    with opened(path) as stream:
        data = stream.read(errors.MAX_FILE_BYTES + 1)
    if len(data) > errors.MAX_FILE_BYTES:
        raise InputError(
            f"the file is larger than {errors.MAX_FILE_BYTES // 10**6} MB; is it a model file?"
        )
    if data.startswith(NPY_MAGIC):
        try:
            return {"matrix": np.load(io.BytesIO(data), allow_pickle=False)}
        except Exception:  # NumPy parses the header as Python, so damage raises errors of any type.
            raise InputError("the .npy file is damaged or holds objects; save numbers") from None
    text = "".join(decoded(io.BytesIO(data), encoding, notes))
    keyed = re.search(r"^[ \t]*((matrix|rates)[ \t]*=|\[transitions[\].])", text, re.MULTILINE)
    if keyed or ".toml" in str(path).lower()[-8:]:
        return _toml(text)
    return {"matrix": read_table(text, continuous, notes)}


def _with_commands_kept(text: str) -> str:
    r"""Escape the backslash of "\tau" and the like, which TOML would read as a tab and "au"."""

    def escape(match: re.Match[str]) -> str:
        return "\\" + match[0] if match[1] in COMMANDS else match[0]

    def string(match: re.Match[str]) -> str:
        return re.sub(r"\\(\\|[a-zA-Z]+)", escape, match[0]) if match[0][0] == '"' else match[0]

    return _COMMENT_OR_STRING.sub(string, text) if "\\" in text else text


def _toml(text: str) -> dict[str, Any]:
    try:
        # Floats stay text, so that 0.1 is exactly 1/10 however many digits it has.
        content = tomllib.loads(_with_commands_kept(text), parse_float=lambda x: x.replace("_", ""))
    except RecursionError:
        raise InputError("the file nests too deeply; a matrix is a list of rows") from None
    except ValueError as error:
        if "overwrite" in str(error):
            raise InputError(
                f"not valid TOML: {error}; give each key once, and parallel channels as "
                '"1 -> 2" = { hot = 1, cold = 2 }'
            ) from None
        raise InputError(
            f"not valid TOML: {error}; put expressions and fractions in straight quotes, "
            'and also names such as "k_{-1}"'
        ) from None
    for key, value in content.items():
        if key not in _KINDS:
            raise InputError(f"unknown key '{shorten(key)}'; use {listing(_KINDS)}")
        if not isinstance(value, _KINDS[key]) or isinstance(value, bool):
            wanted = (
                "a table" if _KINDS[key] is dict else "text" if _KINDS[key] is str else "a list"
            )
            raise InputError(f"'{key}' is {shorten(value)}; make it {wanted}")
    for table in ("parameters", "define", "transitions", "classes", "observe"):
        for key, value in content.get(table, {}).items():
            # A class may have been named "observe" before that became a key.
            is_key = key in _KINDS and key != "observe"
            if is_key and (table not in ("parameters", "define") or isinstance(value, list)):
                raise InputError(f"'{key}' stands inside [{table}]; move it above that line")
    return content


def _chain(content: dict[str, Any]) -> MaskedChain:
    bodies = [key for key in _BODIES if key in content]
    if len(bodies) != 1:
        found = listing(bodies) or "none"
        raise InputError(f"a model needs exactly one of {listing(_BODIES)}, but has {found}")
    (body,) = bodies
    time = content.get("time", "continuous" if body == "rates" else "discrete")
    if time not in ("discrete", "continuous") or (body, time) == ("rates", "discrete"):
        raise InputError(
            f"time is '{shorten(time)}'; use 'continuous' for rates, 'discrete' for probabilities"
        )
    build: Callable[..., MaskedChain] = (
        MaskedChain.from_transitions if body == "transitions" else MaskedChain
    )
    return build(
        content[body],
        content.get("visible"),
        classes=content.get("classes"),
        observe=content.get("observe"),
        states=content.get("states"),
        defaults=content.get("parameters"),
        define=content.get("define"),
        convention=content.get("convention"),
        continuous=time == "continuous",
        forbid=content.get("forbid", ()),
        require=content.get("require", ()),
    )
