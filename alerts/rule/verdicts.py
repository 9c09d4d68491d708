"""Better, stable, worse or not enough data, with the reason."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from alerts.rule import wording
from alerts.rule.decline import Decline
from alerts.rule.episodes import NO_DATA, Episode, PatientHistory
from alerts.rule.settings import Thresholds
from analytics.gait.change import Change, Summary, summarise
from analytics.gait.change.series import smallest_shift
from analytics.gait.change.summaries import RECENT_DAYS, first_recent
from analytics.gait.change.tracks import MIN_RECENT_DAYS, USABLE_DAYS, WINDOW_REACH, Track

WORSE, UNKNOWN, STABLE, BETTER = "worse", "not-enough-data", "stable", "better"
STALE_DAYS = 7
# So many days, each worse by so many thresholds, are too few for an alert but are not stable.
SUDDEN_DAYS, SUDDEN_SIZE = 2, 2


@dataclass(frozen=True)
class Conclusion:
    verdict: str
    sentence: str


def conclude(
    course: PatientHistory,
    episodes: Sequence[Episode],
    thresholds: Thresholds,
    since: date | None = None,
) -> Conclusion:
    """On the period from `since`, or on how things stand at the end of the history."""
    first = since or course.through - timedelta(RECENT_DAYS - 1)
    unrecovered = [e for e in episodes if isinstance(e, Decline) and not e.recovered]
    lasting = [decline for decline in unrecovered if not decline.ending]
    if current := [e for e in lasting if e.through >= first and not e.unconfirmed_since_gap]:
        return _worse(current)
    if doubt := _doubt(course, episodes, thresholds, first, since):
        # A new baseline that cannot judge the month must not erase what the old one found in it.
        if since and (ended := [e for e in unrecovered if e.ending and e.through >= first]):
            return _worse(ended)
        note = " It was worse when last judged." if lasting else ""
        return Conclusion(UNKNOWN, doubt + (note or _begun_in_decline(course, unrecovered)))
    found = _from_changes(course, thresholds, first, since)
    if found.verdict not in (STABLE, BETTER):
        return found
    sudden = "" if since else _sudden(course, thresholds)
    if doubt := _left_behind(course) or _unconfirmed(lasting) or sudden:
        return Conclusion(UNKNOWN, doubt)
    notes = _begun_in_decline(course, unrecovered) + _time_unjudged(course, first)
    return Conclusion(found.verdict, found.sentence + notes)


def _worse(declines: Sequence[Decline]) -> Conclusion:
    return Conclusion(WORSE, " ".join(decline.last_findings().sentence for decline in declines))


def _doubt(
    history: PatientHistory,
    episodes: Sequence[Episode],
    thresholds: Thresholds,
    first: date,
    since: date | None,
) -> str:
    """Why the period cannot be judged, if it cannot."""
    if not since and (silences := [e for e in episodes if e.kind == NO_DATA and not e.ending]):
        return silences[-1].last_findings().sentence
    doubt = _unanalysed(history, first) or _stale(history)
    return doubt or _too_few(history, summarise(history.stretches, since), thresholds, first)


def _unconfirmed(lasting: Sequence[Decline]) -> str:
    """A decline that has gone out of sight has not ended."""
    if not lasting:
        return ""
    if lasting[0].unconfirmed_since_gap:
        return "Walking was worse before a long gap, and too few days have followed to judge it."
    return (
        f"Walking time was down until {wording.day(lasting[0].through)}. Since then the watch has "
        "been worn too little to judge it."
    )


def _left_behind(history: PatientHistory) -> str:
    if history.stretches[-1].label("algorithm_version") not in history.versions_left_behind:
        return ""
    return (
        "These days were measured by an earlier version of the analysis, and cannot be compared "
        "with the patient's first weeks."
    )


def _time_track(history: PatientHistory, first: date) -> Track | None:
    """Walking time, if the rule watches it and the period has days enough."""
    if not (history.monitoring and history.monitoring.all_day):
        return None
    track = history.stretches[-1].amount_track
    days = len(track) - max(track.days_before(first), track.shortest)
    return track if days >= MIN_RECENT_DAYS else None


def _time_unjudged(history: PatientHistory, first: date) -> str:
    if not (history.monitoring and history.monitoring.all_day) or _time_track(history, first):
        return ""
    return " The watch was worn too little to judge walking time."


def _sudden(history: PatientHistory, thresholds: Thresholds) -> str:
    track, names = history.stretches[-1].track, []
    last = np.array([len(track) - 1])
    for field, percent in thresholds.percents(track.series).items():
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


def _begun_in_decline(history: PatientHistory, unrecovered: Sequence[Decline]) -> str:
    """Otherwise a change of watch, or two, would pass for a recovery."""
    if not unrecovered:
        return ""
    stretch = history.stretches[-1]
    began = stretch.days.date[0].item() if stretch.resumed else stretch.started
    ends = [decline.stretch.until for decline in unrecovered if decline.stretch.until]
    if not any(end <= began <= end + WINDOW_REACH.item() for end in ends):
        return ""
    return f" Walking had already worsened when this baseline began, on {wording.day(began)}."


def _unanalysed(history: PatientHistory, first: date) -> str:
    waiting = history.monitoring.unanalysed if history.monitoring else ()
    count = sum(first <= day <= history.through for day in waiting)
    return f"The analysis of {wording.days(count)} has not finished." if count else ""


def _stale(history: PatientHistory) -> str:
    days = history.days.through(history.through)
    if not days.measured.any():
        return "No walking has been measured yet."
    stretch = history.stretches[-1]
    if len(stretch.track) and stretch.track.day(-1) < stretch.started:  # see Stretch.resumed
        return f"No walking has been measured since {wording.day(stretch.started)}."
    last = days.date[days.measured][-1].item()
    if (history.through - last).days >= STALE_DAYS:
        return f"No walking has been measured since {wording.day(last)}."
    return ""


def _too_few(history: PatientHistory, summary: Summary, thresholds: Thresholds, first: date) -> str:
    # The summary's two weeks end on the last measured day, and so can begin before `first`.
    track = history.stretches[-1].track
    days = min(summary.days, len(track) - track.days_before(first))
    if days >= MIN_RECENT_DAYS and any(map(summary.changes.get, thresholds.gait_percents())):
        return ""
    if summary.baseline and not summary.baseline.usable:
        return (
            f"The baseline that began on {wording.day(summary.baseline.started)} is still forming: "
            f"it has {summary.baseline.days} of the {USABLE_DAYS} days with walking that it needs."
        )
    return (
        f"Only {wording.days(days)} with walking can be compared with the baseline, "
        f"and {MIN_RECENT_DAYS} are needed."
    )


def _from_changes(
    history: PatientHistory, thresholds: Thresholds, first: date, since: date | None
) -> Conclusion:
    gait = history.stretches[-1].track
    watched = [
        (gait, field, percent) for field, percent in thresholds.percents(gait.series).items()
    ]
    if time := _time_track(history, first):
        watched.append((time, wording.WALKING, thresholds.walking_fall_percent))
    worse: dict[str, Change] = {}
    doubtful: dict[str, Change] = {}
    better: dict[str, Change] = {}
    for track, field, percent in watched:
        days = first_recent(track, since), len(track) - 1
        if shifts := track.period_shifts(field, *days) if since else track.shifts(field, *days):
            sign = track.series[field].measure.worse
            worsening, matters = sign * shifts.log_ratio[0], smallest_shift(percent, sign)
            clear = abs(worsening) >= shifts.margin(thresholds.certainty_percent / 100)[0]
            if worsening >= matters:
                # Of the present, only an episode may say "worse", so that an alert goes with it.
                (worse if clear and since else doubtful)[field] = shifts.change()
            elif -worsening >= matters and clear and track is gait:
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
