"""What a header says of the zone of its times."""

import re
from datetime import UTC, tzinfo

from common.tables.cells import quoted
from recordings.files.loggers.geneactiv import stated_zone
from recordings.files.source import Notes
from recordings.files.text.page import Page

_OFFSET = re.compile(r"(?i)(?:utc|gmt|[(\[]) ?([+-]\d\d?(?::?\d\d)?)(?!\d)")
_ZONE_COLUMN = re.compile(r"(time)?zone|tz|(utc|gmt|tz|(time)?zone)offset")


def zone_in_header(page: Page, place: int) -> tzinfo | None:
    """From a name like `time (+01:00)`, `Time (UTC+1)` or `gmt_time`."""
    name = page.header[place] if page.header else ""
    if offset := _OFFSET.search(name):
        return stated_zone(f"UTC{offset[1]}")
    return UTC if re.search("(?i)utc|gmt", name) else None


def mention_zone_column(page: Page, zone: tzinfo, notes: Notes) -> None:
    """It cannot be applied: beside such a column, some give local times and others UTC."""
    for place, name in enumerate(page.names):
        if _ZONE_COLUMN.fullmatch(name.stem):
            notes.warn(
                f"The column {quoted(page.header[place])} was not used: times were read as "
                f"{zone}. If that is wrong, give --timezone."
            )
