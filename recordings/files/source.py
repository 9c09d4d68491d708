"""What the reader of each form hands to `Recording`."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from recordings.samples import Samples

EARLIEST_US = 946_684_800_000_000  # the year 2000
CUT_SHORT = "The file is cut short; what it holds was read."


@dataclass
class Notes:
    """What happened on the way, for the person who supplied the file."""

    warnings: list[str] = field(default_factory=list)
    rejected: Counter[str] = field(default_factory=Counter)  # by reason
    duplicates: int = 0

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def damaged(self, blocks: int) -> None:
        if blocks > 0:
            self.warn(f"Damaged blocks were left out of the file ({blocks:,}); each leaves a gap.")

    def reject(self, count: int, reason: str) -> None:
        if count:
            self.rejected[reason] += int(count)


@dataclass(frozen=True)
class Source:
    """A recognised file. Its parts come in the file's own order and unit."""

    form: str
    parts: Callable[[], Iterator[Samples]]
    absolute_time: bool = True
    unit: str | None = None  # as the file states it
    calibrated: bool = False  # in g by the format's definition, so gravity need not confirm it
    usual_unit: str | None = None  # for a file too short to show its own
    start_us: int | None = None  # from the header of a file whose rows have no dates
    phone_only: bool = False  # an app's export in which no watch recorded
