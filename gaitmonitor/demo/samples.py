"""What a simulated patient's watch records on one day."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from analytics.gait import simulation
from gaitmonitor.demo.stories import Story
from recordings.samples import Samples

# Half the usual rate for those who wear the watch all day, so that the demo starts quickly.
ALL_DAY_RATE_HZ, WALKS_ONLY_RATE_HZ = 12.5, 25
WORN_FROM_S, WORN_FOR_S = 8 * 3600, 11 * 3600


def is_forgotten(story: Story, day: int) -> bool:
    """About one day in seventeen, the watch stays on its charger."""
    return (day + 5 * story.number) % 17 == 0


def battery_percent(story: Story, day: int) -> int:
    return 3 if day + 1 == story.silent_from_day else 45 + (day * 13 + story.number * 7) % 50


def samples_of_day(story: Story, day: int, midnight_us: int) -> Samples:
    """Seeded, so a patient's day always has the same samples."""
    rng = np.random.default_rng([story.number, day])
    rate_hz = ALL_DAY_RATE_HZ if story.all_day else WALKS_ONLY_RATE_HZ
    xyz_g = np.zeros((round(WORN_FOR_S * rate_hz), 3), np.float32)
    if story.all_day:
        xyz_g[:] = np.resize(simulation.sitting(rng, 1800, rate_hz=rate_hz), xyz_g.shape)
    worn = np.full(len(xyz_g), story.all_day)

    activities = list(_activities(rng, story, day, rate_hz))
    slot = len(xyz_g) // len(activities)
    for place, activity in zip(rng.permutation(len(activities)), activities, strict=True):
        first = place * slot + rng.integers(slot - len(activity))
        xyz_g[first : first + len(activity)] = activity
        worn[first : first + len(activity)] = True
    rows = np.flatnonzero(worn)
    return Samples(midnight_us + WORN_FROM_S * 10**6 + rows * round(1e6 / rate_hz), xyz_g[rows])


def _activities(
    rng: Generator, story: Story, day: int, rate_hz: float
) -> Iterator[NDArray[np.float64]]:
    change = story.change_on(day)
    worse = story.worsening * change
    # Good days and bad days, on top of the story.
    cadence_spm = story.cadence_spm * (1 - 0.14 * worse) * rng.lognormal(0, 0.018)
    intensity_g = story.intensity_g * (1 - 0.23 * worse) * rng.lognormal(0, 0.06)
    irregularity = 0.3 + 0.2 * worse + rng.normal(0, 0.06)
    walks = rng.integers(12, 17) if story.all_day else rng.integers(4, 8)
    for _ in range(max(round(walks * (1 - story.walking_lost * change)), 1)):
        yield simulation.walking(
            rng,
            rng.uniform(65, 240 if story.all_day else 150),
            rate_hz=rate_hz,
            cadence_spm=cadence_spm * rng.lognormal(0, 0.025),
            intensity_g=intensity_g * rng.lognormal(0, 0.08),
            irregularity=float(np.clip(irregularity + rng.normal(0, 0.06), 0, 1)),
        )
    for _ in range(6 if story.all_day else 1):
        yield simulation.hand_work(rng, 300 if story.all_day else 60, rate_hz=rate_hz)
    if story.tremor:
        yield simulation.tremor(rng, 240, rate_hz=rate_hz)
