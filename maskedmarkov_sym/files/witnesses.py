"""A witness as a JSON file of exact decimals. docs/witness.md describes the format."""

import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import TypeVar

from ..errors import InputError, located, shorten
from ..witnesses.inequality import ClassPart, Inequality, StepPart
from .streams import PathLike, decoded, opened, write_text

FORMAT, VERSION = "maskedmarkov witness", 1
MOST_CLASSES = 16
_MOST_NODES = 1000  # in all classes together; the check takes their square
_MOST_CHARACTERS = 1_000_000
_DECIMAL = re.compile(r"[-+]?[0-9]{1,60}(\.[0-9]{0,60})?([eE][-+]?[0-9]{1,4})?")
_TIMES, _DIRECTIONS = ("discrete", "continuous"), ("forwards", "backwards")
Kind = TypeVar("Kind")


def write_witness(path: PathLike, witness: Inequality) -> None:
    def written(part: ClassPart | StepPart) -> dict[str, str | list[str]]:
        items = part._asdict().items()
        return {key: list(map(str, x)) if isinstance(x, tuple) else str(x) for key, x in items}

    content = {
        "format": FORMAT,
        "version": VERSION,
        "time": _TIMES[witness.continuous],
        "direction": _DIRECTIONS[witness.backwards],
        "classes": {name: written(part) for name, part in witness.classes.items()},
        "steps": [{"from": y, "to": x, **written(part)} for (y, x), part in witness.steps.items()],
    }
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_witness(path: PathLike) -> Inequality:
    """The numbers in a file. Whether they prove anything is for the check to say."""
    text = ""
    with opened(path) as stream, located(shorten(path, 200)):
        for piece in decoded(stream, None, []):
            text += piece
            if len(text) > _MOST_CHARACTERS:
                raise InputError(
                    f"it has over {_MOST_CHARACTERS:,} characters, too many for a witness"
                )
        try:
            content = json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=_once_each)
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"it is not JSON ({shorten(error)}); save the witness again") from None
        return _inequality(content)


def _once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(found := dict(pairs)) < len(pairs):
        raise InputError("a key stands twice in one place; save the witness again")
    return found


def _inequality(content: object) -> Inequality:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError("it is no witness; write one with `bounds --save-witness`")
    if content.get("version") != str(VERSION):
        raise InputError(
            f"it has the format version {shorten(content.get('version'))}, and this release reads "
            f"version {VERSION}; a later one needs a later release"
        )
    parts = _field(content, "classes", dict)
    classes = {name: _class_part(_field(parts, name, dict)) for name in parts}
    if (
        not 0 < len(classes) <= MOST_CLASSES
        or sum(len(x.nodes) for x in classes.values()) > _MOST_NODES
    ):
        raise InputError(
            f"a witness has 1 to {MOST_CLASSES} classes, and {_MOST_NODES:,} nodes at most"
        )
    steps = {}
    for step in _field(content, "steps", list):
        pair = _field(step, "from", str), _field(step, "to", str)
        if pair in steps:
            raise InputError(f"the step {shorten(' -> '.join(pair))} stands twice; keep one")
        steps[pair] = StepPart(*(_decimal(_field(step, key, str)) for key in StepPart._fields))
    return Inequality(
        continuous=_is_second(content, "time", _TIMES),
        backwards=_is_second(content, "direction", _DIRECTIONS),
        classes=classes,
        steps=steps,
    )


def _class_part(content: Mapping[str, object]) -> ClassPart:
    nodes, u, psi = (
        tuple(map(_decimal, _field(content, key, list))) for key in ("nodes", "u", "psi")
    )
    rate, rest = (_decimal(_field(content, key, str)) for key in ("rate", "rest"))
    return ClassPart(nodes=nodes, u=u, psi=psi, rate=rate, rest=rest)


def _field(content: object, key: str, kind: type[Kind]) -> Kind:
    value = content.get(key) if isinstance(content, dict) else None
    if not isinstance(value, kind):
        raise InputError(f"'{shorten(key)}' is missing or damaged; save the witness again")
    return value


def _is_second(content: object, key: str, choices: tuple[str, str]) -> bool:
    if (value := _field(content, key, str)) not in choices:
        raise InputError(f"'{key}' is '{shorten(value)}'; it must be {' or '.join(choices)}")
    return value == choices[1]


def _decimal(text: object) -> Decimal:
    if not isinstance(text, str) or not _DECIMAL.fullmatch(text):
        raise InputError(f"'{shorten(text)}' is no decimal of a usual size; save the witness again")
    return Decimal(text)
