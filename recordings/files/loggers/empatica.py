"""Empatica EmbracePlus `.avro` files. Each holds one record, of a quarter or half of an hour."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from common.errors import InputError
from common.tables.containers import Member
from recordings.files.options import check_rate
from recordings.files.source import Source
from recordings.samples import Samples

MAX_AVRO_BYTES = 16 << 20  # a record is decoded whole; real files have a few MB

_TOO_LARGE = "The Avro file holds over 16 MiB, far more than an EmbracePlus writes."


def is_avro(head: bytes) -> bool:
    return head.startswith(b"Obj\x01")


def avro_source(members: list[Member]) -> Source:
    """The files of a zip are read as one recording, since a day comes in dozens of them."""
    return Source("EmbracePlus .avro", lambda: _parts(members), calibrated=True)


def _parts(members: list[Member]) -> Iterator[Samples]:
    serials = set()
    for member in members:
        for record in _records(member):
            try:
                serials.add(str(record.get("deviceSn")))
                samples = _samples(record["rawData"]["accelerometer"])
            except (KeyError, TypeError, AttributeError, ValueError, ArithmeticError) as error:
                raise InputError(
                    "This Avro file does not hold an EmbracePlus's acceleration. Give the files "
                    "in Empatica's raw_data folder, or CSV with the header timestamp,x,y,z."
                ) from error
            if len(serials) > 1:
                raise InputError("The files come from several watches. Give one watch's at a time.")
            yield samples


def _records(member: Member) -> Iterator[Any]:
    import fastavro  # seldom needed

    data = member.head(MAX_AVRO_BYTES + 1)
    if len(data) > MAX_AVRO_BYTES:
        raise InputError(_TOO_LARGE)
    try:
        blocks: Iterator[Any] = fastavro.block_reader(io.BytesIO(data))
        for block in blocks:
            if block.bytes_.getbuffer().nbytes > MAX_AVRO_BYTES:
                raise InputError(_TOO_LARGE)
            yield from block
    except InputError:
        raise
    except Exception as error:  # fastavro lets through whatever its decoders raise
        raise InputError("The Avro file is damaged or cut short. Download it again.") from error


def _samples(sensor: dict[str, Any]) -> Samples:
    counts = np.array([sensor[axis] for axis in "xyz"], float).T
    if not len(counts):
        return Samples.join([])
    scale = sensor["imuParams"]
    g_per_count = scale.get("conversionFactor") or (
        (scale["physicalMax"] - scale["physicalMin"]) / (scale["digitalMax"] - scale["digitalMin"])
    )
    step_us = 1e6 / check_rate(sensor["samplingFrequency"], "The file's rate")
    t_us = int(sensor["timestampStart"]) + np.rint(np.arange(len(counts)) * step_us).astype(int)
    return Samples(t_us, counts * g_per_count)
