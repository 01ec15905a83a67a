"""A witness as a JSON file of exact decimals. docs/witness.md describes the format."""

import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import TypeVar

from ...errors import InputError, located, shorten
from ...files.output import write_text
from ...files.streams import PathLike, decoded, opened
from .inequality import MOST_NODES, MOST_POWER, ClassPart, Inequality, StepPart, TwoPredictors

FORMAT, VERSION = "maskedmarkov witness", 1
MOST_CLASSES = 16
_MOST_NODES = 1000  # in all classes together; the check takes their square
_MOST_CHARACTERS = 1_000_000
_DECIMAL = re.compile(r"[-+]?[0-9]{1,60}(\.[0-9]{0,60})?([eE][-+]?[0-9]{1,4})?")
_TIMES, _DIRECTIONS = ("discrete", "continuous"), ("forwards", "backwards")
Kind = TypeVar("Kind")


def write_witness(path: PathLike, witness: Inequality | TwoPredictors) -> None:
    content: dict[str, object] = {"format": FORMAT, "version": VERSION}
    if isinstance(witness, TwoPredictors):
        triangles = [" ".join(map(str, corners)) for corners in witness.triangles]
        terms = list(map(_content, witness.terms))
        content |= {"predictors": 2, "terms": terms, "triangles": triangles}
        if witness.side_u:
            content["side_u"] = list(map(str, witness.side_u))
    else:
        content |= _content(witness)
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def _content(witness: Inequality) -> dict[str, object]:
    def written(part: ClassPart | StepPart) -> dict[str, str | list[str]]:
        items = part._asdict().items()
        return {key: list(map(str, x)) if isinstance(x, tuple) else str(x) for key, x in items}

    return {
        "time": _TIMES[witness.continuous],
        "direction": _DIRECTIONS[witness.backwards],
        "classes": {name: written(part) for name, part in witness.classes.items()},
        "steps": [{"from": y, "to": x, **written(part)} for (y, x), part in witness.steps.items()],
    }


def read_witness(path: PathLike) -> Inequality | TwoPredictors:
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
        return _witness(content)


def _once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(found := dict(pairs)) < len(pairs):
        raise InputError("a key stands twice in one place; save the witness again")
    return found


def _witness(content: object) -> Inequality | TwoPredictors:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError("it is no witness; write one with `bounds --save-witness`")
    if content.get("version") != str(VERSION):
        raise InputError(
            f"it has the format version {shorten(content.get('version'))}, and this release reads "
            f"version {VERSION}; a later one needs a later release"
        )
    return _two_predictors(content) if "predictors" in content else _inequality(content)


def _two_predictors(content: Mapping[str, object]) -> TwoPredictors:
    terms, triangles = _field(content, "terms", list), _field(content, "triangles", list)
    if content["predictors"] != "2" or len(terms) != 2:
        raise InputError("'predictors' must be 2, with two terms; save the witness again")
    first, second = map(_inequality, terms)
    count = sum(len(x.nodes) for x in first.classes.values())
    if count > MOST_NODES or len(triangles) > 2 * count:
        raise InputError(
            f"two predictors allow {MOST_NODES} nodes at most, and two triangles for each node"
        )
    side_u = tuple(map(_decimal, _field(content, "side_u", list))) if first.continuous else ()
    numbers = list(side_u)
    for term in (first, second):
        numbers += (x for part in term.classes.values() for x in (*part.nodes, *part.u, *part.psi))
        numbers += (part.rate for part in term.classes.values())
        numbers += (x for step in term.steps.values() for x in step)
    if unusual := [x for x in numbers if abs(x.adjusted()) > MOST_POWER]:
        raise InputError(f"'{shorten(unusual[0])}' is of no usual size; save the witness again")
    return TwoPredictors((first, second), tuple(map(_triangle, triangles)), side_u)


def _triangle(text: object) -> tuple[int, int, int]:
    if not isinstance(text, str) or not re.fullmatch(r"([0-9]{1,4} ){2}[0-9]{1,4}", text):
        raise InputError(f"'{shorten(text)}' is no triangle; save the witness again")
    a, b, c = map(int, text.split())
    return a, b, c


def _inequality(content: object) -> Inequality:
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
