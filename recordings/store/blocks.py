"""How samples are cut into rows, and put together again."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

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


def quarter_of(moment: datetime) -> datetime:
    return from_us(to_us(moment) // QUARTER_US * QUARTER_US)


def by_quarter(samples: Samples) -> Iterator[Samples]:
    """Of samples in time order."""
    while len(samples):
        end = np.searchsorted(samples.t_us, (samples.t_us[0] // QUARTER_US + 1) * QUARTER_US)
        yield samples[:end]
        samples = samples[end:]


def in_order(samples: Samples) -> Samples:
    """Sorted by time. Of the samples that share a time, the first stays."""
    if (samples.t_us[1:] > samples.t_us[:-1]).all():
        return samples
    return samples[np.unique(samples.t_us, return_index=True)[1]]


def unpack(blocks: Sequence[bytes]) -> Samples:
    return in_order(codec.decode(*blocks))


def inserts(device_id: int, source: int, quarter: Samples) -> Iterator[sql.Write]:
    """For ordered samples that lie within one quarter of an hour."""
    for start in range(0, len(quarter), FULL_BLOCK):
        block = quarter[start : start + FULL_BLOCK]
        first, last = from_us(block.t_us[0]), from_us(block.t_us[-1])
        yield sql.Write(
            "INSERT INTO recordings_block (device_id, start, last, source, count, data) "
            "VALUES (%s, %s, %s, %s, %s, %b)",
            [device_id, first, last, source, len(block), codec.encode(block)],
        )
