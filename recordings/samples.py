"""The one shape that samples have in memory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Samples:
    t_us: NDArray[np.int64]  # UTC, since 1970
    xyz_g: NDArray[np.floating]  # (n, 3), gravity included
    gyro_dps: NDArray[np.floating] | None = None  # (n, 3)

    def __len__(self) -> int:
        return len(self.t_us)

    def __getitem__(self, rows: slice | NDArray[np.integer] | NDArray[np.bool_]) -> "Samples":
        gyro_dps = None if self.gyro_dps is None else self.gyro_dps[rows]
        return Samples(self.t_us[rows], self.xyz_g[rows], gyro_dps)

    @classmethod
    def join(cls, parts: Sequence["Samples"]) -> "Samples":
        """One after another. Where only some parts have a gyroscope, the others' rows are NaN."""
        if not parts:
            return cls(np.empty(0, np.int64), np.empty((0, 3)))
        if len(parts) == 1:
            return parts[0]
        gyro_dps = None
        if any(part.gyro_dps is not None for part in parts):
            gyro_dps = np.concatenate([part._gyro_or_nan() for part in parts])
        t_us = np.concatenate([part.t_us for part in parts])
        return cls(t_us, np.concatenate([part.xyz_g for part in parts]), gyro_dps)

    def _gyro_or_nan(self) -> NDArray[np.floating]:
        return np.full((len(self), 3), np.nan) if self.gyro_dps is None else self.gyro_dps
