"""Every use of a private part of openpyxl. The tests of workbooks show if a release changes one."""

from typing import IO, TYPE_CHECKING, cast

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet


def take_date_styles(book: "Workbook") -> set[int]:
    """The styles of dates and times. The book then leaves such cells as numbers of days."""
    styles, book._date_formats = book._date_formats, set()
    return cast(set[int], styles)


def style_of(cell: "ReadOnlyCell") -> int:
    return int(cell._style_id)


def xml_of(sheet: "ReadOnlyWorksheet") -> IO[bytes]:
    """A sheet that is read row by row does not tell its merged cells."""
    return cast(IO[bytes], sheet._get_source())
