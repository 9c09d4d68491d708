"""Baselines and changes as clinicians see them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from analytics.gait.catalogue import Aspect, measures
from analytics.gait.change.history import Stretch
from analytics.gait.change.series import Band, Change
from analytics.gait.change.tracks import Track

RECENT_DAYS = 14  # calendar days


@dataclass(frozen=True)
class Baseline:
    started: date
    until: date | None  # the first day on which it is no longer in force
    reason: str
    first: date | None  # of the measured days that it is made of
    last: date | None
    days: int
    usable: bool
    frozen: bool
    site: str
    device_model: str
    algorithm_version: str
    bands: dict[str, Band | None]


@dataclass(frozen=True)
class Summary:
    first: date | None  # of the measured days that are compared with the baseline
    last: date | None
    days: int
    baseline: Baseline | None
    changes: dict[str, Change | None]


def summarise(stretches: Sequence[Stretch], since: date | None = None) -> Summary:
    """The days from `since`, or the last two weeks that have data, against the last baseline."""
    changes: dict[str, Change | None] = _blanks()
    if not stretches:
        return Summary(None, None, 0, None, changes)
    stretch, track = stretches[-1], stretches[-1].track
    first, last = first_recent(track, since), len(track) - 1
    baseline = baseline_of(stretch, first)
    if first > last:
        return Summary(None, None, 0, baseline, changes)
    changes |= track.period_changes(first, last) if since else track.changes(first, last)
    return Summary(track.day(first), track.day(last), last - first + 1, baseline, changes)


def latest_changes(
    by_source: Iterable[Sequence[Stretch]], since: date | None = None
) -> dict[str, Change | None]:
    """As `summarise` gives them, with each source against its own baseline."""
    found = (summarise(stretches, since).changes for stretches in by_source)
    return _blanks() | {field: c for changes in found for field, c in changes.items() if c}


def amount_changes(
    by_source: Iterable[Sequence[Stretch]], since: date | None = None, *, all_day: bool
) -> dict[str, Change]:
    """Of the amounts that the wear plan lets the rule watch, and that have days enough."""
    found: dict[str, Change | None] = {}
    for stretches in filter(None, by_source):
        track = stretches[-1].amount_track(all_day)
        days = first_recent(track, since), len(track) - 1
        if days[0] <= days[1]:
            found |= track.period_changes(*days) if since else track.changes(*days)
    return {field: change for field, change in found.items() if change}


def first_recent(track: Track, since: date | None = None) -> int:
    if len(track) <= track.shortest:
        return len(track)
    fortnight = track.days_before(track.day(-1) - timedelta(RECENT_DAYS - 1))
    first = track.days_before(since) if since else fortnight
    if first < track.shortest:  # the period holds the baseline itself: compare what follows it
        first = track.length(fortnight, len(track) - 1)
    return max(first, track.shortest)


def baseline_of(stretch: Stretch, first: int | None = None, track: Track | None = None) -> Baseline:
    """As it stands for the days from position `first`: by default, for the last two weeks.

    `track` is by default that of how the patient walks.
    """
    track = stretch.track if track is None else track
    length = track.length(first_recent(track) if first is None else first, len(track) - 1)
    bands: dict[str, Band | None] = _blanks()
    for field, series in track.series.items():
        if length >= track.shortest and track.has_baseline(series.usual.days[length]):
            bands[field] = series.band(length)
    return Baseline(
        started=stretch.started,
        until=stretch.until,
        reason=stretch.reason,
        first=track.day(0) if length else None,
        last=track.day(length - 1) if length else None,
        days=length,
        usable=length >= track.shortest,
        frozen=length < len(track) and length == track.length(len(track), len(track)),
        site=stretch.label("site"),
        device_model=stretch.label("device_model"),
        algorithm_version=stretch.label("algorithm_version"),
        bands=bands,
    )


def _blanks() -> dict[str, Any]:
    return dict.fromkeys(measures(Aspect.GAIT, Aspect.PUBLISHED))
