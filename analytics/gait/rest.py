"""Sleep and not-worn, from stillness over spans far longer than a window."""

import numpy as np

from analytics.gait.kernels import Floats, Ints, Mask
from analytics.gait.results import WINDOW_S

QUIET_G = 0.03  # standard deviation of the vector; above the steps of a coarse sensor
SLEEP_SPAN_S = 15 * 60
SLEEP_EVIDENCE_S = 10 * 60
SLEEP_QUIET_SHARE = 0.7

UNMOVED_G = 0.0225  # 13 mg on each axis (van Hees et al. 2013)
UNTURNED_G = 0.02
NOT_WORN_S = 90 * 60  # a sleeper stirs sooner than this (the span is that of Choi et al. 2011)
NOT_WORN_AT_AN_END_S = 60 * 60  # the stillness may go on beyond the recording


def asleep(start_us: Ints, movement_g: Floats) -> Mask:
    """Windows amid a quarter of an hour that is mostly quiet."""
    reach_us = SLEEP_SPAN_S * 1_000_000 // 2
    first = start_us.searchsorted(start_us - reach_us)
    stop = start_us.searchsorted(start_us + reach_us, side="right")
    # Near an end of the recording, look further the other way.
    needed = SLEEP_EVIDENCE_S // WINDOW_S
    further_first = start_us.searchsorted(start_us - 2 * reach_us)
    further_stop = start_us.searchsorted(start_us + 2 * reach_us, side="right")
    few = stop - first < needed
    first, stop = np.where(few, further_first, first), np.where(few, further_stop, stop)
    quiet = np.concatenate([[0], np.cumsum(movement_g < QUIET_G)])
    seen = stop - first
    return (seen >= needed) & (quiet[stop] - quiet[first] >= SLEEP_QUIET_SHARE * seen)


def not_worn(start_us: Ints, movement_g: Floats, gravity_g: Floats) -> Mask:
    """Windows in a long run with neither movement nor turning.

    A run goes on across a gap if the sensor lies just as it did, since some stop sending at rest.
    """
    if not len(start_us):
        return np.zeros(0, bool)
    unmoved = movement_g < UNMOVED_G
    unturned = np.linalg.norm(np.diff(gravity_g, axis=0), axis=1) < UNTURNED_G
    begins = np.concatenate([[True], ~(unmoved[1:] & unmoved[:-1] & unturned)])
    first = np.flatnonzero(begins)
    last = np.append(first[1:], len(start_us)) - 1
    needed_s = np.full(len(first), NOT_WORN_S)
    needed_s[[0, -1]] = NOT_WORN_AT_AN_END_S
    lasted_s = (start_us[last] - start_us[first]) / 1e6 + WINDOW_S
    return (lasted_s >= needed_s)[np.cumsum(begins) - 1]
