"""Samples that cannot be true are set aside, and the rest are kept."""

from datetime import UTC, datetime, timedelta

import numpy as np

from common.times import to_us
from recordings.codec import MAX_DPS, MAX_G
from recordings.samples import Samples

EARLIEST = datetime(2000, 1, 1, tzinfo=UTC)
MAX_AHEAD = timedelta(hours=15)  # a clock set to local time, in any zone, loses nothing


def plausible(samples: Samples, now: datetime) -> Samples:
    x, y, z = np.abs(samples.xyz_g.T)
    largest_g = np.maximum(np.maximum(x, y), z)  # NaN fails both comparisons
    good = (largest_g > 0) & (largest_g <= MAX_G)
    good &= (samples.t_us >= to_us(EARLIEST)) & (samples.t_us <= to_us(now + MAX_AHEAD))
    if samples.gyro_dps is not None:
        gyro_dps = np.where(np.abs(samples.gyro_dps) <= MAX_DPS, samples.gyro_dps, np.nan)
        samples = Samples(samples.t_us, samples.xyz_g, gyro_dps)
    return samples if good.all() else samples[good]
