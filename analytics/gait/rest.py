"""Sleep and not-worn, from stillness over spans far longer than a window."""

import numpy as np

from analytics.gait.frames import Frames
from analytics.gait.kernels import Floats, Ints, Mask
from analytics.gait.results import WINDOW_S
from analytics.gait.steady import runs

QUIET_G = 0.03  # standard deviation of the vector; above the steps of a coarse sensor
SLEEP_SPAN_S = 15 * 60
SLEEP_EVIDENCE_S = 10 * 60
SLEEP_QUIET_SHARE = 0.7

UNMOVED_G = 0.0225  # 13 mg on each axis (van Hees et al. 2013)
UNTURNED_G = 0.02
LOUDEST_HUM_G = 0.08
HUM_STEADINESS = 1.6  # the largest variance of a window's frames, over the smallest
FLAT = 0.99  # of gravity on one axis: within 8°
KNOCK_WINDOWS = 2
KNOCK_AMID_S = (5 * 60, 20 * 60)  # of stillness, on its one side and on its other
NOT_WORN_S = 90 * 60  # few sleepers lie still for so long (the span is that of Choi et al. 2011)
NOT_WORN_AT_AN_END_S = 60 * 60  # the stillness may go on beyond the recording
NOT_WORN_AMID_SLEEP_S = 4 * 3600
BESIDE = 20  # windows


def unmoved(frames: Frames, machine: Mask, movement_g: Floats, gravity_g: Floats) -> Mask:
    """Rows in which no body moves the sensor, though what it lies on may hum or sway."""
    total_g2 = np.einsum("ijk->ij", frames.variance_g2[..., :3])
    slow_g2 = np.einsum("ijk->i", frames.slow_variance_g2[..., :3]) / total_g2.shape[1]
    hums = (total_g2.max(axis=1) < HUM_STEADINESS * total_g2.min(axis=1)) & (
        movement_g < LOUDEST_HUM_G
    )
    hums &= (slow_g2 < UNMOVED_G**2) | _lies_flat(gravity_g)
    sways = machine.all(axis=1) & (slow_g2 > total_g2.mean(axis=1) / 2)  # unlike a tremor
    return (movement_g < UNMOVED_G) | hums | sways


def asleep(start_us: Ints, quiet: Mask) -> Mask:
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
    so_far = np.append(0, np.cumsum(quiet))
    seen = stop - first
    return (seen >= needed) & (so_far[stop] - so_far[first] >= SLEEP_QUIET_SHARE * seen)


def not_worn(start_us: Ints, unmoved: Mask, quiet: Mask, gravity_g: Floats) -> Mask:
    """Windows in a long run with neither movement nor turning, but for a rare knock.

    A run goes on across a gap if the sensor lies just as it did, since some stop sending at rest.
    A tilted sensor that rested in another posture just before or after is probably on a sleeper.
    """
    first, last = _still_runs(start_us, unmoved, gravity_g)
    needed_s = np.where(
        (first == 0) | (last == len(start_us) - 1), NOT_WORN_AT_AN_END_S, NOT_WORN_S
    )
    so_far = np.pad(np.append(0, np.cumsum(quiet)), BESIDE, "edge")
    before, after = (
        so_far[first + BESIDE] - so_far[first],
        so_far[last + 1 + 2 * BESIDE] - so_far[last + 1 + BESIDE],
    )
    amid_sleep = (np.maximum(before, after) >= SLEEP_QUIET_SHARE * BESIDE) & ~_lies_flat(
        gravity_g[first]
    )
    needed_s[amid_sleep] = NOT_WORN_AMID_SLEEP_S
    long = _lasted_s(start_us, first, last) >= needed_s
    changes = np.zeros(len(start_us) + 1, np.int64)
    changes[first[long]] += 1
    changes[last[long] + 1] -= 1
    return np.cumsum(changes[:-1]) > 0


def _still_runs(start_us: Ints, unmoved: Mask, gravity_g: Floats) -> tuple[Ints, Ints]:
    """The first and last window of each."""
    unturned = np.linalg.norm(np.diff(gravity_g, axis=0, prepend=np.inf), axis=1) < UNTURNED_G
    first, last = runs(unmoved, unturned)
    lasted_s = _lasted_s(start_us, first, last)
    kept = lasted_s >= KNOCK_AMID_S[0]
    first, last, lasted_s = first[kept], last[kept], lasted_s[kept]
    knocked = first[1:] - last[:-1] <= KNOCK_WINDOWS + 1
    knocked &= np.linalg.norm(gravity_g[first[1:]] - gravity_g[last[:-1]], axis=1) < 2 * UNTURNED_G
    knocked &= np.maximum(lasted_s[1:], lasted_s[:-1]) >= KNOCK_AMID_S[1]
    begins, ends = runs(np.ones(len(first), bool), np.append(False, knocked)[: len(first)])
    return first[begins], last[ends]


def _lasted_s(start_us: Ints, first: Ints, last: Ints) -> Floats:
    return (start_us[last] - start_us[first]) / 1e6 + WINDOW_S


def _lies_flat(gravity_g: Floats) -> Mask:
    return np.abs(gravity_g).max(axis=1) >= FLAT * np.linalg.norm(gravity_g, axis=1)
