"""Spaces, comments and fields in a line of text, for models and recordings alike."""

import csv
import re
from collections.abc import Iterable

from ..errors import InputError, shorten
from .numerals import GROUPED

# What a spreadsheet shows for a failed formula: Excel's in English, German, French and Spanish,
# and those of Google Sheets and LibreOffice.
_ERRORS = """
    #NULL! #DIV/0! #VALUE! #REF! #NAME? #NUM! #N/A #GETTING_DATA #SPILL! #CALC! #FIELD! #BLOCKED!
    #CONNECT! #BUSY! #UNKNOWN! #EXTERNAL! #PYTHON! #TIMEOUT! #WERT! #BEZUG! #ZAHL! #NV #ÜBERLAUF!
    #NUL! #VALEUR! #NOM? #NOMBRE! #¡NULO! #¡DIV/0! #¡VALOR! #¡REF! #¿NOMBRE? #¡NUM! #N/D #ERROR!
"""
ERROR_VALUES = (*_ERRORS.lower().split(), *(f"err:{k}" for k in range(501, 541)))
NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?")
_COMMENT_MARKS = ("#", "%", "//", "```")
# "#N/A marks a gap" is a comment all the same.
_ERROR_VALUE = rf"(?i:{'|'.join(map(re.escape, ERROR_VALUES))})(?![^\s,;|\"]| [a-z]+ [a-z])"
_STARTS_WITH_ERROR = re.compile(_ERROR_VALUE)
_COMMENT = re.compile(rf" (?!{_ERROR_VALUE})#")
_ODD_SPACE = r"[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]"  # no-break, thin and the like
WHITE_SPACE = r"[ \t\n\v\f\r]+"


def starts_as_comment(line: str) -> bool:
    text = line.strip().lstrip('"')
    return text.startswith(_COMMENT_MARKS) and not _STARTS_WITH_ERROR.match(text)


def without_comment(line: str) -> str:
    """Up to a # after a space, unless that starts an error value such as #N/A."""
    return _COMMENT.split(line, maxsplit=1)[0] if " #" in line else line


def odd_spaces_bind(text: str, labels: Iterable[str] = ()) -> bool:
    """Whether no-break spaces stand inside a text's labels and numbers, and not between them."""
    if not re.search(_ODD_SPACE, text):
        return False
    if any(re.search(_ODD_SPACE, x) for x in labels):
        return True
    data = (without_comment(x) for x in text.split("\n") if not starts_as_comment(x))
    lines = [re.findall(r'[^ \t;|"]+', plain_spaces(x, bind=True)) for x in data]
    alone = {*labels, *(x for words in lines for x in words)}

    def binds(word: str) -> bool:
        if all(x in alone for x in word.split()):
            return False
        return bool(GROUPED.fullmatch(word)) or not all(map(NUMBER.fullmatch, word.split()))

    votes = [len(words) > 1 and binds(x) for words in lines for x in words if len(x.split()) > 1]
    return 2 * sum(votes) > len(votes)


def plain_spaces(text: str, bind: bool) -> str:
    """With ordinary spaces for the odd ones. If these `bind`, they stay inside a word."""
    if text.isascii():
        return text
    return re.sub(rf"(?<!\S){_ODD_SPACE}|{_ODD_SPACE}(?!\S)" if bind else _ODD_SPACE, " ", text)


def split(line: str, delimiter: str | None) -> list[str]:
    """As `str.split`, but not at a no-break space."""
    if delimiter or line.isascii():
        return line.split(delimiter)
    return [x for x in re.split(WHITE_SPACE, line) if x]


def cells(line: str, delimiter: str | None) -> list[str]:
    """The fields of one line, unquoted and trimmed. No delimiter means white space."""
    if '"' not in line:
        return [field.strip() for field in split(line, delimiter)]
    if delimiter is None:
        line, delimiter = line.strip().replace("\t", " "), " "
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"cannot split '{shorten(line)}' ({error}); check its quotes") from None
    return [field.strip() for field in fields]
