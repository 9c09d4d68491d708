"""Simulated people's walks, with the variability of one real patient's."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from scipy.signal import lfilter

from alerts.rule import Monitoring, PatientHistory
from alerts.rule.replaying import Walks
from analytics.gait.change.days import days_from
from analytics.gait.change.variability import Floats

FIRST_DAY = date(2024, 1, 1)
FIELDS = ("entropy", "cadence_spm", "intensity_g", "mean_frequency_hz")
# In the order of FIELDS. The scatters are standard deviations of the logarithm.
LEVEL = np.array([2.6, 100, 0.19, 1.9])
BETWEEN_DAYS = np.array([0.11, 0.024, 0.085, 0.035])
WITHIN_A_DAY = np.array([0.14, 0.035, 0.11, 0.047])
CORRELATION = (0.35, 0.0, 0.0, 0.4)
WORSE = np.array([1, -1, -1, -1])

_MEDIAN_VARIANCE = np.pi / 2 / 9  # of the median of nine windows, as the days were measured
_RUN_IN_DAYS = 30


@dataclass(frozen=True)
class Population:
    scale: tuple[float, float] = (0.6, 1.3)
    walks_a_day: tuple[int, int] = (4, 15)
    missing: float = 0.12
    correlation: tuple[float, ...] = CORRELATION
    # The measured scatter between days already holds that of the windows. Adding the two anyway
    # makes people noisier than the patient, which is the cautious reading.
    scatters_add: bool = True
    tail_freedom: float | None = None  # Student's t in place of the normal
    weekend_sd: float = 0  # Saturdays and Sundays are worse by this many standard deviations
    freak_days: float = 0  # the share of days that are four standard deviations worse
    longest_walk_windows: int = 6


@dataclass(frozen=True)
class Worsening:
    percent: tuple[float, float, float]  # entropy, cadence and intensity
    spread_days: int = 1

    def logs(self, days: int, onset: int) -> Floats:
        share = np.clip((np.arange(days) - onset + 1) / self.spread_days, 0, 1)
        return np.log1p(share[:, None] * np.array([*self.percent, 0]) / 100)


def simulate(
    rng: np.random.Generator, people: Population, days: int, shift: Floats | None = None
) -> Walks:
    """One person. `shift` is added to the logarithms, by day and field."""
    scale = rng.uniform(*people.scale)
    daily = scale * _daily_scatter(rng, people, days) + (0 if shift is None else shift)
    counts = rng.integers(people.walks_a_day[0], people.walks_a_day[1] + 1, days)
    day = np.repeat(np.arange(days), counts * (rng.random(days) >= people.missing))
    logs = daily[day] + scale * WITHIN_A_DAY * _noise(rng, people, len(day))
    values = LEVEL * np.exp(rng.normal(0, 0.1, len(FIELDS)) + logs)
    duration_s = 30 * rng.integers(1, people.longest_walk_windows + 1, len(day)).astype(np.float64)
    indices = dict(zip(FIELDS, values.T, strict=True))
    return Walks(np.datetime64(FIRST_DAY) + day.astype("m8[D]"), duration_s, indices, setup={})


def history_of_wear(rng: np.random.Generator, shift: Floats) -> PatientHistory:
    """One person's daily walking time, with `shift` added to each day's logarithm.

    A day in five is worn only in part, and walks are lost.
    """
    days = len(shift)
    scatter = lfilter([np.sqrt(1 - 0.2**2)], [1, -0.2], rng.standard_normal(days))
    walking_s = 2400 * np.exp(0.35 * rng.uniform(*Population.scale) * scatter + shift)
    worn = np.where(rng.random(days) < 0.2, rng.random(days), 1)
    columns = {
        "date": np.datetime64(FIRST_DAY) + np.arange(days).astype("m8[D]"),
        "wear_s": worn * 23 * 3600,
        "sleep_s": worn * 8 * 3600,
        "walking_s": worn * walking_s,
        "walking_windows": np.zeros(days),
    }
    kept = days_from(columns).where(rng.random(days) >= Population.missing)
    return PatientHistory(
        kept, FIRST_DAY + timedelta(days - 1), (), Monitoring(FIRST_DAY, all_day=True)
    )


def _daily_scatter(rng: np.random.Generator, people: Population, days: int) -> Floats:
    shocks = _noise(rng, people, days + _RUN_IN_DAYS).T
    pairs = zip(people.correlation, shocks, strict=True)
    scores = np.array([lfilter([np.sqrt(1 - r**2)], [1, -r], row) for r, row in pairs]).T
    bad = people.weekend_sd * (np.arange(days) % 7 >= 5) + 4 * (
        rng.random(days) < people.freak_days
    )
    variance = BETWEEN_DAYS**2 - (0 if people.scatters_add else _MEDIAN_VARIANCE * WITHIN_A_DAY**2)
    return np.sqrt(variance) * (scores[_RUN_IN_DAYS:] + bad[:, None] * WORSE)


def _noise(rng: np.random.Generator, people: Population, rows: int) -> Floats:
    if freedom := people.tail_freedom:
        return rng.standard_t(freedom, (rows, len(FIELDS))) * np.sqrt((freedom - 2) / freedom)
    return rng.standard_normal((rows, len(FIELDS)))
