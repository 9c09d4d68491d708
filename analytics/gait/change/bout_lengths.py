"""Comparing like with like when a patient's bouts get shorter or longer.

People step more slowly across a room than down a street. So a day's bouts are summed up in three
classes of length, and each patient is followed in the class that they usually have.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from analytics.gait.catalogue import MEASURES
from analytics.gait.change.daily import typical
from analytics.gait.change.days import MIN_BOUT_S
from analytics.gait.change.tracks import USABLE_DAYS
from analytics.gait.change.variability import Floats
from analytics.gait.results import Bout

# The shortest bout of each class, in seconds. The names are stored.
CLASSES = {"long": 25, "medium": 10, "short": 0}
FIELDS = [field for field, measure in MEASURES.items() if measure.of_bouts]
FEWEST_PAIRS, MOST_PAIRS = 3, 20  # of days with two classes, which show how those differ
PAIRED_S = 15  # of each, on such a day
LONGEST_BRIDGE_S = 60

ByLength = Mapping[str, Mapping[str, float]]  # by class: "count", "seconds" and FIELDS


def by_length(bouts: Sequence[Bout]) -> dict[str, dict[str, float]]:
    """Of one day's bouts. Those too brief to have a cadence are left out."""
    classes: dict[str, list[Bout]] = {}
    for bout in bouts:
        if bout.cadence_spm and bout.intensity_g:
            name = next(name for name, least_s in CLASSES.items() if bout.duration_s >= least_s)
            classes.setdefault(name, []).append(bout)
    return {
        name: {
            "count": len(own),
            "seconds": sum(bout.duration_s for bout in own),
            **{field: value for field in FIELDS if (value := typical(own, field))},
        }
        for name, own in classes.items()
    }


def longest_bout_s(bouts: Sequence[Bout], gaps_us: Sequence[int]) -> float:
    """Bouts on both sides of a brief gap in the samples count as one: lost data end no walk."""
    longest_s, began_us, ended_us = 0.0, 0, -np.inf
    for bout in bouts:
        gaps_between = np.diff(np.searchsorted(gaps_us, [ended_us - 2e6, bout.start_us]))[0]
        if not gaps_between or bout.start_us - ended_us > LONGEST_BRIDGE_S * 1e6:
            began_us = bout.start_us
        ended_us = bout.start_us + bout.duration_s * 1e6
        longest_s = max(longest_s, (ended_us - began_us) / 1e6)
    return longest_s


def like_with_like(days: Sequence[ByLength | None], field: str, stored: Floats) -> Floats:
    """Each measured day's value in the patient's usual class. Without classes, the `stored` one.

    A day with too little of that class takes its other bouts, less what those usually differ by.
    Where no days show that, they are taken as they are: as pieces of a longer walk.
    """
    if not any(days):
        return stored
    cells = [[(day or {}).get(name, {}) for name in CLASSES] for day in days]
    logs = np.log([[cell.get(field, np.nan) for cell in day] for day in cells])
    seconds = np.array([[cell.get("seconds", 0) for cell in day] for day in cells])
    seconds = np.where(np.isnan(logs), 0, seconds)
    enough = seconds >= MIN_BOUT_S
    usual = _usual_class(seconds[:USABLE_DAYS])
    converted = logs - _usual_differences(logs, seconds, usual)
    with np.errstate(invalid="ignore"):
        pooled = np.nansum(converted * seconds, axis=1) / seconds.sum(axis=1)
    values = np.exp(np.where(enough[:, usual], logs[:, usual], pooled))
    return np.where(np.isnan(values), stored, values)


def _usual_class(seconds: Floats) -> int:
    """The longest that half the first days have enough of, or else the commonest."""
    often = (seconds >= MIN_BOUT_S).mean(axis=0) >= 0.5
    return int(often.argmax() if often.any() else seconds.sum(axis=0).argmax())


def _usual_differences(logs: Floats, seconds: Floats, usual: int) -> Floats:
    """By day and class. Once a baseline is usable, no day depends on a later one."""
    found = np.full_like(logs, np.nan)
    found[:, usual] = 0
    paired = (seconds >= PAIRED_S) & (seconds[:, [usual]] >= PAIRED_S)
    for other in set(range(len(CLASSES))) - {usual}:
        pairs = np.flatnonzero(paired[:, other])[:MOST_PAIRS]
        differences = logs[pairs, other] - logs[pairs, usual]
        for count in range(FEWEST_PAIRS, len(pairs) + 1):
            since = pairs[count - 1] if pairs[count - 1] >= USABLE_DAYS else 0
            found[since:, other] = np.median(differences[:count])
    # A class that has seldom been seen is taken to be like its neighbours.
    medium = np.where(np.isnan(found[:, 1]), np.nanmean(found, axis=1), found[:, 1])
    return np.where(np.isnan(found), medium[:, None], found)
