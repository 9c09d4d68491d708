"""Each walk test in one sentence, for the patient's chart and the monthly report."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from analytics.models.walk_tests import Kind, WalkTest
from analytics.walktests.comparing import comparable, headline_changes
from common.times import day_bounds
from patients.models import Patient
from reports.walktests.wording import PLAIN_NAMES, clock, counted, figure, listed, long_date


@dataclass(frozen=True)
class WalkTestSummary:
    date: date
    kind: str
    site: str
    sentence: str
    pk: int


def summaries(patient: Patient, first: date, last: date) -> list[WalkTestSummary]:
    """The tests of those local days, oldest first, without the withdrawn ones."""
    end = day_bounds(last, patient.zone)[1]
    tests = list(patient.walk_tests.standing().filter(walked_at__lt=end))
    return [summary(test, tests) for test in tests if test.date >= first]


def summary(test: WalkTest, tests: Sequence[WalkTest]) -> WalkTestSummary:
    """`tests` are the patient's standing ones, oldest first."""
    kind, site = test.get_kind_display(), test.get_site_display().capitalize()
    return WalkTestSummary(test.date, kind, site, sentence(test, tests), test.pk)


def sentence(test: WalkTest, tests: Sequence[WalkTest]) -> str:
    if test.kind == Kind.BOUTS:
        return _bouts(test)
    if test.kind == Kind.PACE:
        return _pace(test)
    if earlier := comparable(test, tests):
        return change_sentence(earlier[-1], test)
    results = test.results
    return (
        f"Walked at {figure('cadence_spm', results)}, with a step symmetry of "
        f"{figure('step_symmetry_percent', results)}; no earlier test can be compared with it."
    )


def change_sentence(before: WalkTest, test: WalkTest) -> str:
    changes, since = headline_changes(before, test), long_date(before.date)
    parts = []
    for verdict in ("worse", "better", "higher"):
        if names := [PLAIN_NAMES[c.measure.key].lower() for c in changes if c.verdict == verdict]:
            parts.append(f"{verdict} in {listed(names)}")
    if not parts:
        return f"No change since {since} is large enough to tell from a repeated walk."
    return f"Compared with {since}: {'; '.join(parts)}."


def _bouts(test: WalkTest) -> str:
    results = test.results
    durations_s = [bout["duration_s"] for bout in results["bouts"]]
    if not durations_s:
        return f"No walking was found in {clock(results['recorded_s'])}."
    walked = f"Walked for {clock(results['walking_s'])} of {clock(results['recorded_s'])}"
    longest = f", the longest {clock(max(durations_s))}" if len(durations_s) > 1 else ""
    return f"{walked}, in {counted(len(durations_s), 'bout')}{longest}."


def _pace(test: WalkTest) -> str:
    if test.results["sites"][0]["separated"]:
        return "Can change pace: the slow, normal and fast walks were clearly different."
    return "The slow, normal and fast walks could not all be told apart."
