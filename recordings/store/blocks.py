"""How samples are cut into rows, and put together again."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from common.times import from_us, to_us
from recordings import codec, sql
from recordings.samples import Samples

# No block crosses a quarter of an hour. That bounds the search for one, and keeps each within
# one local day in every time zone.
QUARTER = timedelta(minutes=15)
QUARTER_US = 900_000_000
FULL_BLOCK = 32_768  # samples
SMALL_BLOCK = 3000

_COLUMNS = "device_id bigint, start timestamptz, last timestamptz, source int, count int"


class NewBlock(NamedTuple):
    device_id: int
    start: datetime
    last: datetime
    source: int
    samples: int
    data: bytes


def quarter_of(moment: datetime) -> datetime:
    return from_us(to_us(moment) // QUARTER_US * QUARTER_US)


def by_quarter(samples: Samples) -> Iterator[Samples]:
    """Of samples in time order."""
    while len(samples):
        end = samples.t_us.searchsorted((int(samples.t_us[0]) // QUARTER_US + 1) * QUARTER_US)
        yield samples[:end]
        samples = samples[end:]


def in_order(samples: Samples) -> Samples:
    """Sorted by time. Of the samples that share a time, the first stays."""
    if (samples.t_us[1:] > samples.t_us[:-1]).all():
        return samples
    return samples[np.unique(samples.t_us, return_index=True)[1]]


def unpack(blocks: Sequence[bytes]) -> Samples:
    # A block's count lies outside its checksum, and a damaged one could ask for gigabytes.
    return in_order(codec.decode(*blocks, most_each=FULL_BLOCK))


def cut(device_id: int, source: int, quarter: Samples) -> list[NewBlock]:
    """For ordered samples that lie within one quarter of an hour."""
    parts = (quarter[start : start + FULL_BLOCK] for start in range(0, len(quarter), FULL_BLOCK))
    return [
        NewBlock(
            device_id,
            from_us(part.t_us[0]),
            from_us(part.t_us[-1]),
            source,
            len(part),
            codec.encode(part),
        )
        for part in parts
    ]


def inserts(new: Sequence[NewBlock]) -> list[sql.Write]:
    """One statement for them all, or none."""
    return sql.insert_with_data("recordings_block", _COLUMNS, new)
