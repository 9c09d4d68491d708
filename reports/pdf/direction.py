"""The order in which a line is printed when some of it reads from right to left."""

import re
import unicodedata
from itertools import groupby

import bidi

_BETWEEN_FIELDS = " · "


def reads_leftwards(paragraph: str) -> bool:
    """Its first letter decides, as in a browser. A row of fields is ours, and reads rightwards."""
    if paragraph.isascii() or _BETWEEN_FIELDS in paragraph:
        return False
    classes = map(unicodedata.bidirectional, paragraph)
    return next((each for each in classes if each in ("L", "R", "AL")), "L") != "L"


def stretches(line: str, leftwards: bool) -> list[tuple[str, bool]]:
    """From left to right on the page, each with whether it reads leftwards itself."""
    pairs = groupby(zip(line, _levels(line, leftwards), strict=True), lambda pair: pair[1])
    runs = [("".join(character for character, _ in run), level) for level, run in pairs]
    # Rule L2 of Unicode's bidirectional algorithm.
    for depth in range(max((level for _, level in runs), default=0), 0, -1):
        runs = _turned_from(depth, runs)
    return [(text, level % 2 == 1) for text, level in runs]


def _turned_from(depth: int, runs: list[tuple[str, int]]) -> list[tuple[str, int]]:
    groups = groupby(runs, lambda run: run[1] >= depth)
    return [run for deep, group in groups for run in list(group)[:: -1 if deep else 1]]


def _levels(line: str, leftwards: bool) -> list[int]:
    """How deeply each character is nested in changes of direction."""
    if not leftwards:
        # With a letter for the dot, a Hebrew field cannot draw in the number that follows it.
        line = line.replace(_BETWEEN_FIELDS, " x ")
    # The library gives the levels only in this form, and one for each byte of UTF-8.
    found = str(bidi.get_display(line, base_dir="R" if leftwards else "L", debug=True))
    of_bytes = re.findall(r"^ +Level\(\s+(\d+)", found, re.MULTILINE)
    pairs = zip(line.encode(), of_bytes, strict=True)
    return [int(level) for byte, level in pairs if not 0x80 <= byte < 0xC0]
