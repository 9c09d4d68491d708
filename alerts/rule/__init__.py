"""The alert rule: a patient's days in, episodes out. No database and no clock."""

from collections.abc import Iterable
from itertools import chain

from alerts.rule.decline import declines
from alerts.rule.episodes import DETERIORATION, LESS_WALKING, Episode, Monitoring, PatientHistory
from alerts.rule.settings import Thresholds
from alerts.rule.silence import silences
from alerts.rule.verdicts import Conclusion, conclude

__all__ = [
    "Conclusion",
    "Course",
    "Episode",
    "Monitoring",
    "PatientHistory",
    "Thresholds",
    "conclude",
    "episodes_of",
]

Course = PatientHistory  # its name in release 1.0.0


def episodes_of(course: PatientHistory, thresholds: Thresholds) -> list[Episode]:
    """Kind by kind, oldest first. Without `course.monitoring`, deterioration alone."""
    stretches, monitoring = list(chain(*course.stretches_by_source)), course.monitoring
    deteriorations = _one_at_a_time(
        episode
        for stretch in stretches
        for episode in declines(DETERIORATION, stretch, stretch.track, thresholds)
    )
    if monitoring is None:
        return deteriorations
    less_walking = _one_at_a_time(
        episode
        for stretch in (stretches if monitoring.all_day else ())
        for episode in declines(LESS_WALKING, stretch, stretch.amount_track, thresholds)
    )
    return [*deteriorations, *less_walking, *silences(course, monitoring, thresholds, less_walking)]


def _one_at_a_time(episodes: Iterable[Episode]) -> list[Episode]:
    """Stretches can share days, or interleave them, and so show one decline twice."""
    kept: list[Episode] = []
    for episode in reversed(list(episodes)):
        if not kept or episode.through < kept[-1].met_on:
            kept.append(episode)
    return kept[::-1]
