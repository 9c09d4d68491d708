"""How much someone walks, on the days when the watch was worn enough to tell."""

import numpy as np

from analytics.gait.catalogue import Aspect
from analytics.gait.change.days import Days
from analytics.gait.change.tracks import USABLE_DAYS, Track, track_of

MIN_WEAR_S = 8 * 3600
MIN_SHARE_OF_USUAL_WEAR = 0.8
LEAST = 60  # a day without walking needs a logarithm too


def amount_track(days: Days) -> Track:
    """Missing hours must never read as less walking, so a short day is left out or made up."""
    days = days.where(days.wear_s >= MIN_WEAR_S)
    share = np.ones(len(days))
    if len(days):
        # By either count: leaving the watch off at night loses no walks, and a day spent in bed
        # can pass for sleep.
        counts = np.maximum([days.wear_s, days.wear_s - days.sleep_s], 1)
        share = (counts / np.median(counts[:, :USABLE_DAYS], axis=1, keepdims=True)).max(axis=0)
    enough = share >= MIN_SHARE_OF_USUAL_WEAR
    values = {
        field: np.maximum(column / np.minimum(share, 1), LEAST)[enough]
        for field, column in days.values(Aspect.AMOUNT).items()
    }
    return track_of(days.date[enough], values)
