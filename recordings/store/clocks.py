"""Telling that a device's clock is wrong, from the dates of what it has just sent."""

from datetime import datetime

from common.times import from_us, to_us
from recordings.store.screening import EARLIEST
from recordings.store.wearers import Wearers

IN_TIME_S = 300
_TOLERATED_US = 3600 * 10**6


def clock_warning(newest_us: int, now: datetime, wearers: Wearers) -> str:
    """Nothing for a clock that is merely slow, which looks like a late upload."""
    if (ahead_us := newest_us - to_us(now)) > _TOLERATED_US:
        return (
            f"The samples are {ahead_us / 3.6e9:,.1f} hours ahead of the server's clock, so the "
            "device's clock is wrong, or the server's is."
        )
    if newest_us < to_us(EARLIEST):
        return "The samples are dated before 2000 and were rejected: the device's clock is wrong."
    if wearers.all and newest_us < wearers.all[0].start_us - _TOLERATED_US:
        return (
            f"The samples are dated {from_us(newest_us):%Y-%m-%d}, so they predate every "
            "assignment of this device and count for no patient. Its clock is wrong, or the "
            "assignment should start earlier."
        )
    return ""
