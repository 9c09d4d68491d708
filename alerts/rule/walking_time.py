"""Daily walking time, on the days when the watch was worn enough to tell."""

import numpy as np

from alerts.rule.wording import WALKING
from analytics.gait.change import Days
from analytics.gait.change.tracks import USABLE_DAYS, Track, track_of
from analytics.gait.change.variability import Measure

MIN_WEAR_S = 8 * 3600
MIN_SHARE_OF_USUAL_WEAR = 0.8
LEAST_WALKING_S = 60  # a day without walking needs a logarithm too

_MEASURE = Measure(worse=-1, sd=0.35, correlation=0.2)  # assumed, not measured on patients


def walking_track(days: Days) -> Track:
    """Missing hours must never read as less walking, so a short day is left out or made up."""
    days = days.where(days.wear_s >= MIN_WEAR_S)
    share = np.ones(len(days))
    if len(days):
        # By either count: leaving the watch off at night loses no walks, and a day spent in bed
        # can pass for sleep.
        counts = np.maximum([days.wear_s, days.wear_s - days.sleep_s], 1)
        share = (counts / np.median(counts[:, :USABLE_DAYS], axis=1, keepdims=True)).max(axis=0)
    walking_s = np.maximum(days.walking_s / np.minimum(share, 1), LEAST_WALKING_S)
    enough = share >= MIN_SHARE_OF_USUAL_WEAR
    return track_of(days.date[enough], {WALKING: walking_s[enough]}, {WALKING: _MEASURE})
