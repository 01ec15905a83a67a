"""From the labels in a recording to small integer codes."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from decimal import ROUND_HALF_EVEN, Context, Decimal

import numpy as np

from ..arithmetic.kinds import Array, Integers
from ..errors import InputError, listing, shorten
from ..files.fields import ERROR_VALUES, NUMBER
from ..model import validation
from ..model.observation import Classes

# The visible states have the codes 1, 2, … The other codes mean:
BREAK = 0  # a trajectory ends here
FIRST_LUMP = 100  # the classes of several labels have this code and the next ones
MINUS_ONE = 252  # the label −1, while it may still turn out to be padding
HIDDEN = 253
SKIP = 254  # white space or a comment, which a reader drops
_UNKNOWN = 255  # not looked up yet

HIDDEN_LABEL = "H"
MISSING = frozenset(("", "na", "n/a", "<na>", "nan", "null", "none", "?", *ERROR_VALUES))
MOST_LABELS = 1000
MOST_VISIBLE = 40
# The caller's decimal context may round to a few digits, or trap, so it is never used.
EXACT = Context(prec=100, rounding=ROUND_HALF_EVEN, Emin=-9999, Emax=9999, clamp=0, traps=[])
_TABLE_SIZE = 1 << 16
_QUOTED = re.compile(r"""["'‘“„`]+(.+?)["'’”“`]*|(.+?)"+""")  # a prime, as in 5', is no quote

Decoder = Callable[["Codebook", int], int]  # gives the code for a number in an array


def canonical(value: object) -> str:
    """A label as text, with 1.0, "1,0" and 1.000e+00 all as "1"."""
    text = validation.label(value.decode(errors="replace") if isinstance(value, bytes) else value)
    if len(text) < 60 and NUMBER.fullmatch(text) and not text.lstrip("+-").isdecimal():
        text = text.replace(",", ".")
        number = Decimal(text)
        # Other decimals stay as written, because 1.1 and 1.10 may name different things.
        if number == EXACT.to_integral_value(number) or "e" in text.lower():
            return f"{EXACT.plus(EXACT.normalize(number)):f}"
    return text


def _tidied(name: str) -> str:
    """A label without the differences that come from typing: quotes, spaces and Unicode forms."""
    text = unicodedata.normalize("NFKC", name).replace("−", "-")
    text = "".join(x for x in text if unicodedata.category(x) != "Cf").strip()
    if len(text) < 200 and (quoted := _QUOTED.fullmatch(text)):
        text = quoted[1] or quoted[2]
    text = re.sub(r"(?<=[^\W_])[\s_]+(?=[^\W_])|(?<=[^\W\d_])-(?=[^\W\d_])", " ", text)
    text = re.sub(r"(?<=[^\W\d_]{2})[.,;]$", "", text)
    return canonical(text.removeprefix("+") if NUMBER.fullmatch(text) else text)


def as_number(text: str) -> float:
    """A cell with a decimal point or comma; NaN if it holds no number."""
    text = text.strip()
    return float(text.replace(",", ".")) if NUMBER.fullmatch(text) else np.nan


class Codebook(dict[object, int]):
    """The code of each label, which is assigned when the label is first looked up.

    If neither `visible` labels nor `classes` are named, every label but H becomes visible.
    `named` holds every label that the user named, and `lumps` the classes of several labels.
    A label that nearly matches one of these is read as that one, and `notes` says so.
    """

    def __init__(
        self,
        visible: Iterable[object] | None = None,
        missing: Iterable[object] | None = None,
        classes: Classes | None = None,
        spelling: str | None = None,
    ) -> None:
        if spelling not in (None, "exact", "loose"):
            raise InputError(f"unknown spelling '{shorten(spelling)}'; use exact or loose")
        self.spelling = spelling
        self.notes: list[str] = []
        self.visible = [] if visible is None else _label_list(visible, "visible")
        self.classes = _named_classes(classes, self.visible)
        self.named = [*self.visible, *(x for labels in self.classes.values() for x in labels)]
        # As in a model, H stands for several states even where it is a single label.
        self.lumps = {
            name: labels
            for name, labels in self.classes.items()
            if len(labels) > 1 or HIDDEN_LABEL in (name, *labels)
        }
        self.visible += [x[0] for name, x in self.classes.items() if name not in self.lumps]
        if len(self.visible) + len(self.lumps) > MOST_VISIBLE:
            raise InputError(f"more than {MOST_VISIBLE} states are visible; hide some")
        self._lump_codes = {
            label: code
            for code, labels in enumerate(self.lumps.values(), FIRST_LUMP)
            for label in labels
        }
        self.may_be_padded = missing is None and "-1" not in map(_tidied, self.named)
        self._marks_minus_one = False
        missing = missing.split(",") if isinstance(missing, str) else missing
        missing = MISSING if missing is None else [*missing, *ERROR_VALUES]
        self.missing = {canonical(x).lower() for x in missing}
        # These two dictionaries serve as sets that keep their order.
        self.seen: dict[str, None] = {}
        self.missing_seen: dict[str, None] = {}
        self._tables: dict[Decoder, Integers] = defaultdict(_empty_table)

    @property
    def expected(self) -> list[str]:
        """The labels that the recording is known to hold."""
        return self.named or self.visible

    def is_missing(self, name: str) -> bool:
        return not name or (name.lower() in self.missing and name not in self.expected)

    def mark_minus_one(self, mark: bool) -> None:
        """Whether −1 gets the code MINUS_ONE from now on, or that of an ordinary label."""
        self._marks_minus_one = mark
        for value in [x for x in self if canonical(x) == "-1"]:
            del self[value]

    def _intended(self, name: str) -> str:
        """The known label of which this one is another spelling, or else the label itself."""
        known = self.named or [*self.visible, HIDDEN_LABEL]
        if self.spelling == "exact" or name in known:
            return name
        tidy, forms = _tidied(name), {x: _tidied(x) for x in known}
        same = [x for x in known if forms[x] == tidy]
        alike = same or [x for x in known if forms[x].casefold() == tidy.casefold()]
        if not alike:
            return name
        # Case carries meaning in one-letter codes, and wherever the user relies on it.
        cased = len(tidy) == 1 or len({x.casefold() for x in known}) < len(known)
        new, old = f"The label '{shorten(name)}'", f"'{shorten(alike[0])}'"
        if len(alike) == 1 and (same or not cased or self.spelling == "loose"):
            self.notes.append(
                f'{new} was read as {old}; --spelling exact (spelling="exact") keeps them apart.'
            )
            return alike[0]
        remedy = '; --spelling loose (spelling="loose") merges them' if len(alike) == 1 else ""
        self.notes.append(f"{new} was kept apart from {old}{remedy}.")
        return name

    def __missing__(self, value: object) -> int:
        name = "" if value is None else canonical(value)
        if name == "-1" and self._marks_minus_one:
            return self.setdefault(value, MINUS_ONE)
        if self.is_missing(name):
            self.missing_seen[name or "empty"] = None
            # Only text is kept: no NaN equals another, so each would take an entry of its own.
            return self.setdefault(value, BREAK) if isinstance(value, str) else BREAK
        name = self._intended(name)
        self.seen[name] = None
        if len(self.seen) > MOST_LABELS:
            raise InputError(
                f"there are more than {MOST_LABELS:,} distinct values, such as "
                f"{listing(list(self.seen)[-3:])}, so this looks like a continuous signal or a "
                "time axis; assign each sample to a discrete state first, or choose another column"
            )
        # One label more than the limit is let in, so that `checked_visible` sees the excess.
        has_room = not self.named and len(self.visible) <= MOST_VISIBLE
        if has_room and name not in (HIDDEN_LABEL, *self.visible):
            self.visible.append(name)
        if name in self.visible:
            self[value] = self.visible.index(name) + 1
        else:
            self[value] = self._lump_codes.get(name, HIDDEN)
        return self[value]

    def encode(self, labels: Iterable[object]) -> Integers:
        return np.frombuffer(bytes(map(self.__getitem__, labels)), dtype=np.uint8)

    def encode_array(self, labels: Array) -> Integers:
        """The same as `encode`, but faster for numbers and single characters."""
        if not labels.dtype.isnative:
            labels = labels.astype(labels.dtype.newbyteorder("="))
        if labels.dtype.kind in "iu":
            return self.encode_integers(labels, Codebook.__getitem__)
        if labels.dtype == "U1":
            return self.encode_integers(np.ascontiguousarray(labels).view(np.uint32), _character)
        if labels.dtype.kind == "f":
            distinct, index = np.unique(labels, return_inverse=True)
            return self.encode(map(str, distinct))[index]
        return self.encode(labels.tolist())

    def encode_integers(self, numbers: Integers, decoder: Decoder) -> Integers:
        """Ask `decoder` once for each distinct number. Small numbers are then kept in a table."""
        # Seen as unsigned, a negative number is a large one.
        largest = numbers.view(numbers.dtype.str.replace("i", "u")).max(initial=0)
        if largest >= min(_TABLE_SIZE, np.iinfo(numbers.dtype).max + 1):
            distinct, index = np.unique(numbers, return_inverse=True)
            return np.array([decoder(self, x) for x in distinct.tolist()], dtype=np.uint8)[index]
        table = self._tables[decoder]
        codes: Integers
        if largest < 256:  # twice as fast as NumPy's look-up
            data = bytearray(numbers.astype(np.uint8)).translate(table[:256].tobytes())
            codes = np.frombuffer(data, np.uint8)
        else:
            codes = table.take(numbers)
        if codes.max(initial=0) == _UNKNOWN:
            unknown = numbers[codes == _UNKNOWN].astype(int)
            for number in np.flatnonzero(np.bincount(unknown)).tolist():
                table[number] = decoder(self, number)
            codes = table.take(numbers.astype(int))
        return codes

    def checked_visible(self) -> list[str]:
        """The visible labels in the order of the result, if the recording has those expected."""
        found = listing(sorted(self.seen, key=natural_order), 30)
        if not self.seen:
            raise InputError("there is no label to read; give one state for each step")
        if absent := [name for name in self.visible if name not in self.seen]:
            raise InputError(
                f"the visible label {listing(absent)} never occurs; the labels are {found}. "
                "Correct --visible, or name the file's --layout"
            )
        for name, labels in self.lumps.items():
            if absent := [x for x in labels if x not in self.seen]:
                raise InputError(
                    f"the label {listing(absent)} of the class {shorten(name)} never occurs; the "
                    f"labels are {found}. Correct --class, or name the file's --layout"
                )
        if not self.named and (HIDDEN_LABEL not in self.seen or len(self.visible) > MOST_VISIBLE):
            raise InputError(
                f"which states are visible? The labels are {found}; name up to {MOST_VISIBLE} of "
                "them with --visible, or sort them with --class; all others count as hidden"
            )
        if not self.expected:
            raise InputError("every step is hidden; a recording needs a visible state")
        return self.visible if self.named else sorted(self.visible, key=natural_order)


def _label_list(given: Iterable[object], place: str) -> list[str]:
    given = given.split(",") if isinstance(given, str) else given
    if isinstance(given, Iterable):  # anything else is refused in the next line
        given = map(canonical, given)
    return list(validation.labels(given, place))


def _named_classes(classes: Classes | None, visible: list[str]) -> dict[str, list[str]]:
    """The labels of each class. No label may have two places."""
    if classes is None:
        return {}
    if not isinstance(classes, Mapping) or not classes:
        raise InputError('classes must give each class its labels, as in {"open": ["1", "2"]}')
    found, owner = {}, dict.fromkeys(visible, "visible")
    for name, given in zip(validation.labels(list(classes), "classes"), classes.values()):
        place = f"the class {shorten(name)}"
        found[name] = _label_list([given] if isinstance(given, int) else given, place)
        for label in found[name]:
            if label in owner:
                raise InputError(
                    f"the label {shorten(label)} is {owner[label]} and also in {place}; a label "
                    "belongs to one class only"
                )
            owner[label] = f"in {place}"
    for name, labels in found.items():
        if name in owner and name not in labels:
            raise InputError(
                f"the class {shorten(name)} is named like a label outside it; rename the class"
            )
    return found


def _empty_table() -> Integers:
    return np.full(_TABLE_SIZE, _UNKNOWN, np.uint8)


def _character(codebook: Codebook, number: int) -> int:
    """NumPy stores the empty string as the character 0."""
    return codebook[chr(number) if number else ""]


def natural_order(name: str) -> tuple[float, str]:
    """A key that sorts 2 before 10, and numbers before words."""
    return float(name) if NUMBER.fullmatch(name) and "," not in name else float("inf"), name
