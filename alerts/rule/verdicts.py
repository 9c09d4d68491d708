"""Better, stable, worse or not enough data, with the reason."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from alerts.rule import wording
from alerts.rule.decline import Decline
from alerts.rule.episodes import NO_DATA, Course, Episode
from alerts.rule.settings import Thresholds
from analytics.gait.change import Change, Summary, summarise
from analytics.gait.change.series import smallest_shift
from analytics.gait.change.summaries import RECENT_DAYS, first_recent
from analytics.gait.change.tracks import MIN_RECENT_DAYS, USABLE_DAYS

WORSE, UNKNOWN, STABLE, BETTER = "worse", "not-enough-data", "stable", "better"
STALE_DAYS = 7
# So many days, each worse by so many thresholds, are too few for an alert but are not stable.
SUDDEN_DAYS, SUDDEN_SIZE = 2, 2


@dataclass(frozen=True)
class Conclusion:
    verdict: str
    sentence: str


def conclude(
    course: Course, episodes: Sequence[Episode], thresholds: Thresholds, since: date | None = None
) -> Conclusion:
    """On the period from `since`, or on how things stand at the end of the course."""
    first = since or course.through - timedelta(RECENT_DAYS - 1)
    lasting = [episode for episode in episodes if not episode.ending]
    if declines := [e for e in lasting if e.kind != NO_DATA and e.through >= first]:
        return Conclusion(WORSE, " ".join(e.last_findings().sentence for e in declines))
    summary = summarise(course.stretches, since)
    silences = [] if since else [episode for episode in lasting if episode.kind == NO_DATA]
    if silences:
        doubt = silences[-1].last_findings().sentence
    else:
        doubt = _unanalysed(course, first) or _stale(course) or _too_few(summary, thresholds)
    if doubt:
        was_worse = any(episode.kind != NO_DATA for episode in lasting)
        return Conclusion(UNKNOWN, doubt + " It was worse when last measured." * was_worse)
    found = _from_changes(course, thresholds, since)
    if found.verdict in (STABLE, BETTER):
        if not since and (doubt := _sudden(course, thresholds)):
            return Conclusion(UNKNOWN, doubt)
        return Conclusion(found.verdict, found.sentence + _begun_in_decline(course, episodes))
    return found


def _sudden(course: Course, thresholds: Thresholds) -> str:
    track, names = course.stretches[-1].track, []
    last = np.array([len(track) - 1])
    for field, percent in thresholds.gait_percents().items():
        if shifts := track.shifts(field, first_recent(track), len(track) - 1):
            series = track.series[field]
            least = series.least_worsening(shifts.usual.level, last, SUDDEN_DAYS)[0]
            if least >= SUDDEN_SIZE * smallest_shift(percent, series.measure.worse):
                names.append(wording.name(field))
    if not names:
        return ""
    return (
        f"Possibly worse, but not yet clear: {wording.listed(names)} "
        f"{'were' if names[1:] else 'was'} far worse on the last {SUDDEN_DAYS} days with walking."
    )


def _begun_in_decline(course: Course, episodes: Sequence[Episode]) -> str:
    """Otherwise a change of watch would pass for a recovery."""
    stretch = course.stretches[-1]
    ended = [e.stretch.until for e in episodes if isinstance(e, Decline) and not e.recovered]
    if stretch.resumed or stretch.started not in ended:
        return ""
    began = wording.day(stretch.started)
    return f" That baseline began on {began}, when walking had already worsened."


def _unanalysed(course: Course, first: date) -> str:
    waiting = course.monitoring.unanalysed if course.monitoring else ()
    count = sum(first <= day <= course.through for day in waiting)
    return f"The analysis of {wording.days(count)} has not finished." if count else ""


def _stale(course: Course) -> str:
    days = course.days.through(course.through)
    if not days.measured.any():
        return "No walking has been measured yet."
    stretch = course.stretches[-1]
    if len(stretch.track) and stretch.track.day(-1) < stretch.started:  # see Stretch.resumed
        return f"No walking has been measured since {wording.day(stretch.started)}."
    last = days.date[days.measured][-1].item()
    if (course.through - last).days >= STALE_DAYS:
        return f"No walking has been measured since {wording.day(last)}."
    return ""


def _too_few(summary: Summary, thresholds: Thresholds) -> str:
    if any(summary.changes[field] for field in thresholds.gait_percents()):
        return ""
    if summary.baseline and not summary.baseline.usable:
        return (
            f"The baseline that began on {wording.day(summary.baseline.started)} is still forming: "
            f"it has {summary.baseline.days} of the {USABLE_DAYS} days with walking that it needs."
        )
    return (
        f"Only {wording.days(summary.days)} with walking can be compared with the baseline, "
        f"and {MIN_RECENT_DAYS} are needed."
    )


def _from_changes(course: Course, thresholds: Thresholds, since: date | None) -> Conclusion:
    track = course.stretches[-1].track
    worse: dict[str, Change] = {}
    doubtful: dict[str, Change] = {}
    better: dict[str, Change] = {}
    for field, percent in thresholds.gait_percents().items():
        if shifts := track.shifts(field, first_recent(track, since), len(track) - 1):
            sign = track.series[field].measure.worse
            worsening, matters = sign * shifts.log_ratio[0], smallest_shift(percent, sign)
            clear = abs(worsening) >= shifts.margin(thresholds.certainty_percent / 100)[0]
            if worsening >= matters:
                # Of the present, only an episode may say "worse", so that an alert goes with it.
                (worse if clear and since else doubtful)[field] = shifts.change()
            elif -worsening >= matters and clear:
                better[field] = shifts.change()
    if worse:
        return Conclusion(WORSE, f"Against the baseline, {wording.changed(worse)}.")
    if doubtful:
        return Conclusion(
            UNKNOWN, f"Possibly worse, but not yet clear: {wording.changed(doubtful)}."
        )
    if better:
        return Conclusion(BETTER, f"Against the baseline, {wording.changed(better)}.")
    return Conclusion(STABLE, "No change in walking that matters, against the baseline.")
