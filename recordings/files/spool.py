"""Puts samples in time order, each once, in bounded memory.

Sorted runs go to a temporary file, and every 256th time stays in memory. Those marks say where
to cut time into stretches of similar size, and which part of each run falls in a stretch.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from recordings.samples import Samples

CHUNK_SAMPLES = 1 << 17
_MARK_EVERY = 256
_IN_MEMORY_BYTES = 8 << 20


@dataclass(frozen=True)
class _Run:
    marks_us: NDArray[np.int64]
    last_us: int
    length: int
    arrays: list[tuple[int, np.dtype[Any], tuple[int, ...]]]  # position, type, shape of a row


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._runs: list[_Run] = []
        self._waiting: list[Samples] = []
        self._waiting_count = 0
        self.added = 0
        self.duplicates = 0
        self.conflicts = 0  # duplicates whose values differ from the sample that was kept

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    def add(self, samples: Samples) -> None:
        if len(samples):
            self._waiting.append(samples)
            self._waiting_count += len(samples)
            self.added += len(samples)
        if self._waiting_count >= CHUNK_SAMPLES:
            self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        run = self._in_order(Samples.join(self._waiting))
        self._waiting, self._waiting_count = [], 0
        arrays = []
        for array in (run.t_us, run.xyz_g, run.gyro_dps):
            if array is not None:
                arrays.append((self._file.seek(0, 2), array.dtype, array.shape[1:]))
                self._file.write(np.ascontiguousarray(array).data)
        self._runs.append(_Run(run.t_us[::_MARK_EVERY].copy(), run.t_us[-1], len(run), arrays))

    def chunks(self) -> Iterator[Samples]:
        self.flush()
        if not self._runs:
            return
        marks_us = np.sort(np.concatenate([run.marks_us for run in self._runs]))
        cuts_us = np.unique(marks_us[:: max(CHUNK_SAMPLES // _MARK_EVERY, 1)]).tolist()
        for start_us, end_us in pairwise([*cuts_us, max(run.last_us for run in self._runs) + 1]):
            yield self.between(start_us, end_us)

    def between(self, start_us: int, end_us: int) -> Samples:
        """From `start_us` up to but not including `end_us`."""
        self.flush()
        runs = (run for run in self._runs if run.marks_us[0] < end_us and run.last_us >= start_us)
        return self._in_order(Samples.join([self._read(run, start_us, end_us) for run in runs]))

    def _read(self, run: _Run, start_us: int, end_us: int) -> Samples:
        first_mark, end_mark = np.searchsorted(run.marks_us, [start_us, end_us]).tolist()
        first = max(first_mark - 1, 0) * _MARK_EVERY
        count = min(end_mark * _MARK_EVERY, run.length) - first
        arrays = []
        for position, dtype, row_shape in run.arrays:
            array = np.empty((count, *row_shape), dtype)
            self._file.seek(position + first * array.strides[0])
            self._file.readinto(array.data)
            arrays.append(array)
        return Samples(*arrays)[slice(*np.searchsorted(arrays[0], [start_us, end_us]))]

    def _in_order(self, samples: Samples) -> Samples:
        """Of samples with one time, the first in the file is kept."""
        if (samples.t_us[1:] > samples.t_us[:-1]).all():
            return samples
        samples = samples[np.argsort(samples.t_us, kind="stable")]
        repeats = np.flatnonzero(np.diff(samples.t_us) == 0) + 1
        self.duplicates += len(repeats)
        self.conflicts += int((samples.xyz_g[repeats] != samples.xyz_g[repeats - 1]).any(1).sum())
        return samples[np.delete(np.arange(len(samples)), repeats)]
