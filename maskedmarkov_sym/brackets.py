"""Split text at the separators that stand outside brackets, so that min(1, x) stays whole."""

import re

from .errors import MAX_NESTING

_INNERMOST = re.compile(r"\([^][(){}]*\)|\[[^][(){}]*\]|\{[^][(){}]*\}")


def masked(text: str) -> str:
    """The text with an x in place of each character in or of a pair of brackets."""
    for _ in range(MAX_NESTING):
        text, found = _INNERMOST.subn(lambda match: "x" * len(match[0]), text)
        if not found:
            break
    return text


def split_outside(text: str, separator: str) -> list[str]:
    """What `re.split` gives for a pattern, except that nothing inside brackets is a separator."""
    pieces, start = [], 0
    for match in re.finditer(separator, masked(text)):
        pieces += [text[start : match.start()], *match.groups()]
        start = match.end()
    return [*pieces, text[start:]]
