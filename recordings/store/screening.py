"""Samples that cannot be true are set aside, and the rest are kept."""

from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from common.times import from_us, to_us
from recordings.codec import MAX_DPS, MAX_G
from recordings.samples import Samples

EARLIEST = datetime(2000, 1, 1, tzinfo=UTC)
MAX_AHEAD = timedelta(hours=15)  # a clock set to local time, in any zone, loses nothing
MAX_CLOCK_ERROR = timedelta(days=31)

_EARLIEST_US = to_us(EARLIEST)
_MOST_STRAYS = 250
_YEAR_9999_US = 253_370_764_800_000_000


def plausible(samples: Samples, now: datetime) -> Samples:
    return plausible_until(samples, to_us(now + MAX_AHEAD))


def plausible_until(samples: Samples, latest_us: int) -> Samples:
    x, y, z = np.abs(samples.xyz_g.T)
    largest_g = np.maximum(np.maximum(x, y), z)  # NaN fails both comparisons
    good = (largest_g > 0) & (largest_g <= MAX_G)
    good &= (samples.t_us >= _EARLIEST_US) & (samples.t_us <= latest_us)
    if samples.gyro_dps is not None:
        gyro_dps = np.where(np.abs(samples.gyro_dps) <= MAX_DPS, samples.gyro_dps, np.nan)
        samples = Samples(samples.t_us, samples.xyz_g, gyro_dps)
    return samples if good.all() else samples[good]


def latest_believable_us(t_us: NDArray[np.int64], now: datetime, known_us: int) -> int:
    """For what a device sends live, and will discard once it is answered.

    A few stray dates are faults. A whole stretch in the future is a wrong clock, which may be the
    server's, so it is kept. `known_us` is the latest time already on record for the device.
    """
    usual_us = to_us(now + MAX_AHEAD)
    if not len(ahead_us := t_us[t_us > usual_us]):
        return usual_us
    most = 2 * len(ahead_us) > len(t_us)
    if not (most or len(ahead_us) > _MOST_STRAYS or ahead_us.min() < usual_us + 10**6):
        return usual_us
    furthest_us = to_us(max(now, from_us(known_us)) + MAX_CLOCK_ERROR)
    if most and ahead_us.min() > furthest_us:
        dated = from_us(min(ahead_us.min(), _YEAR_9999_US))
        raise InputError(
            f"The samples are dated {dated:%Y-%m-%d}, but by the server's clock it is "
            f"{now:%Y-%m-%d}. One of the two clocks is wrong, so nothing was stored."
        )
    return furthest_us
