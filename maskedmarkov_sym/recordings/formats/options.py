"""What the user says about a recording's file."""

from dataclasses import dataclass, replace

from ...errors import InputError, listing, shorten

TABLE_LAYOUTS = ("table", "events", "columns")
LAYOUTS = ("labels", "lines", "characters", *TABLE_LAYOUTS, "dwt")


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """The arguments of `read_jumps`. A column is given by its header, or by its number from 1."""

    layout: str | None = None
    column: object = None
    group: object = None
    duration: object = None
    time: object = None
    start: object = None
    stop: object = None
    continuous: bool = False
    inclusive: bool | None = None
    gaps: str = "hidden"
    sheet: str | None = None
    variable: str | None = None
    has_marks: bool = False  # whether the labels are observed transitions, which may repeat

    def __post_init__(self) -> None:
        if self.layout not in (None, *LAYOUTS):
            raise InputError(f"unknown layout '{shorten(self.layout)}'; use {listing(LAYOUTS)}")
        if self.gaps not in ("hidden", "break"):
            raise InputError(f"{flag('gaps')} is '{shorten(self.gaps)}'; use hidden or break")
        if self.needs_table and self.layout not in (None, *TABLE_LAYOUTS, "dwt"):
            raise InputError(
                f"columns and durations belong to a table, not to --layout {self.layout}"
            )

    @property
    def named_columns(self) -> list[object]:
        given = (self.column, self.group, self.duration, self.time, self.start, self.stop)
        return [x for x in given if x not in (None, "none")]

    @property
    def needs_table(self) -> bool:
        return bool(self.named_columns) or self.continuous or self.layout in ("table", "events")

    def without(self, name: str, notes: list[str]) -> "ReadingOptions":
        """For a file that has no "sheet" or no "variable" to choose."""
        if getattr(self, name) is None:
            return self
        notes.append(f"{flag(name)} was not used on a file that has no named {name}s.")
        return replace(self, sheet=None) if name == "sheet" else replace(self, variable=None)


def flag(name: str, value: str | None = None) -> str:
    """An option in a message, for both the command line and Python."""
    if value is None:
        return f"--{name} (`{name}` in Python)"
    return f'--{name} {shorten(value)} ({name}="{shorten(value)}")'
