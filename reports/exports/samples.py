"""Raw samples as the plainest CSV that `import` reads."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from recordings.codec import COUNTS_PER_G, MAX_G
from recordings.samples import Samples
from reports.exports.streams import Stream

_BARE = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none", batch_size=8192)
_MOST_COUNTS = MAX_G * COUNTS_PER_G
_THREE_DIGITS = np.array([f"{number:03}" for number in range(1000)], "S3")
_TIME = np.dtype([("second", "S20"), ("milli", "S3"), ("micro", "S3"), ("zone", "S1")])


def samples_csv(chunks: Iterable[Samples], *, gyroscope: bool) -> Stream:
    """Times are UTC. With `gyroscope`, a sample that lacks one has empty cells."""
    names = ["timestamp", "x", "y", "z", *(["gx", "gy", "gz"] if gyroscope else [])]
    yield ",".join(names).encode() + b"\n"
    for chunk in chunks:
        columns = [_times(chunk.t_us), *map(_accelerations, chunk.xyz_g.T)]
        if gyroscope and chunk.gyro_dps is not None:
            columns += map(_numbers, chunk.gyro_dps.T)
        elif gyroscope:
            columns += [pa.nulls(len(chunk), pa.float64())] * 3
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.RecordBatch.from_arrays(columns, names), text, _BARE)
        yield text.getvalue().to_pybytes()


def _times(t_us: NDArray[np.int64]) -> pa.Array:
    """Like 2026-03-31T14:30:00.040000Z. Each second is spelt out once."""
    seconds, micros = np.divmod(t_us, 1_000_000)
    firsts = np.flatnonzero(np.diff(seconds, prepend=-1))
    spelt = np.char.add(seconds[firsts].astype("M8[s]").astype("S19"), b".")
    text = np.empty(len(t_us), _TIME)
    text["second"] = np.repeat(spelt, np.diff(firsts, append=len(t_us)))
    text["milli"], text["micro"] = _THREE_DIGITS[micros // 1000], _THREE_DIGITS[micros % 1000]
    text["zone"] = b"Z"
    offsets = np.arange(len(text) + 1, dtype=np.int32) * _TIME.itemsize
    return _array(pa.string(), len(text), None, offsets, text.view(np.uint8))


def _accelerations(values_g: NDArray[np.floating]) -> pa.Array:
    """Looking a value up is several times faster than printing it."""
    places = np.rint(values_g * COUNTS_PER_G).astype(np.int32) + _MOST_COUNTS
    return _every_acceleration().take(_array(pa.int32(), len(places), None, places))


@cache
def _every_acceleration() -> pa.Array:
    return _numbers(np.arange(-_MOST_COUNTS, _MOST_COUNTS + 1) / COUNTS_PER_G).cast(pa.string())


def _numbers(values: NDArray[np.floating]) -> pa.Array:
    present = np.packbits(np.isfinite(values), bitorder="little")
    return _array(pa.float64(), len(values), present, np.ascontiguousarray(values, np.float64))


def _array(kind: pa.DataType, length: int, *buffers: NDArray | None) -> pa.Array:
    """`pa.array` would load pandas, which takes as long as a day's export."""
    return pa.Array.from_buffers(
        kind, length, [None if each is None else pa.py_buffer(each) for each in buffers]
    )
