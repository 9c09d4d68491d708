"""Lists of any length in the room that there is. What does not fit is counted, never lost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

from reports.monthly.content import Entry
from reports.pdf.blocks import BODY, MUTED, STRONG, Block, column, heading, row, rule, space, text

_TITLE_AT, _TEXT_AT = 62, 188
_MOST_LINES = 4  # of one note


@dataclass(frozen=True)
class Listing:
    title: str
    entries: Sequence[Entry]
    if_empty: str = ""  # without this, an empty list is left out
    aside: str = ""


def fill(
    listings: Sequence[Listing], width: float, room: float, elsewhere: str
) -> tuple[Block, list[Listing]]:
    """The lists take entries in turns until the room is used. Also returns what is left over."""
    listings = [each for each in listings if each.entries or each.if_empty]
    shown: list[list[Block]] = [[] for _ in listings]

    def laid_out() -> Block:
        pairs = zip(listings, shown, strict=True)
        return column(*(_section(each, rows, width, elsewhere) for each, rows in pairs))

    for turn in count():
        growing = [
            (each, rows)
            for each, rows in zip(listings, shown, strict=True)
            if len(rows) == turn < len(each.entries)
        ]
        if not growing:
            break
        for each, rows in growing:
            rows.append(_entry(each.entries[turn], width))
            if laid_out().height > room:
                rows.pop()
    left_over = [
        replace(each, title=f"{each.title}, continued", entries=each.entries[len(rows) :])
        for each, rows in zip(listings, shown, strict=True)
        if len(rows) < len(each.entries)
    ]
    return laid_out(), left_over


def _section(listing: Listing, rows: list[Block], width: float, elsewhere: str) -> Block:
    blocks = [heading(listing.title, width, listing.aside if listing.entries else ""), *rows]
    if not listing.entries:
        blocks.append(text(listing.if_empty, width))
    elif missing := len(listing.entries) - len(rows):
        blocks.append(text(f"{missing:,}{' more' * bool(rows)}: see {elsewhere}.", width, STRONG))
    return column(*blocks)


def _entry(entry: Entry, width: float) -> Block:
    words = column(
        text(entry.text, width - _TEXT_AT, BODY, _MOST_LINES),
        text(entry.outcome and f"Outcome: {entry.outcome}", width - _TEXT_AT, BODY, _MOST_LINES),
        gap=1.5,
    )
    cells = [
        (0, text(entry.when, _TITLE_AT - 2, BODY.coloured(MUTED))),
        (_TITLE_AT, text(entry.title, _TEXT_AT - _TITLE_AT - 6, STRONG)),
        (_TEXT_AT, words),
    ]
    return column(rule(width), space(3), row(cells), space(4))
