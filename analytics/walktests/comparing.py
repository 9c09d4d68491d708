"""Which earlier smoothness test a new one can be judged against."""

from collections.abc import Iterable

from analytics.gait.walktests.smoothness import comparison
from analytics.models.walk_tests import Kind, WalkTest


def obstacle(before: WalkTest, test: WalkTest) -> str | None:
    """Why the two cannot be compared, in a few words."""
    if before.protocol != test.protocol:
        return "Another kind of walk"
    if before.site != test.site:
        return "Another body site"
    if before.results_version != test.results_version:
        return "Another version of the method"
    if not comparison.are_alike(before.results, test.results):
        return "Another sampling rate"
    if any(comparison.unfit_because(each.results, each.protocol) for each in (before, test)):
        return "No yardstick for these walks"
    return None


def comparable(test: WalkTest, others: Iterable[WalkTest]) -> list[WalkTest]:
    """Those of `others` that came before `test` and can be compared with it, in their order."""
    return [
        other
        for other in others
        if other.kind == Kind.SMOOTHNESS
        and (other.walked_at, other.pk) < (test.walked_at, test.pk)
        and not obstacle(other, test)
    ]


def headline_changes(before: WalkTest, test: WalkTest) -> list[comparison.Difference]:
    """The headline measures that changed by more than the smallest detectable change."""
    found = comparison.differences(before.results, test.results, test.protocol)
    return [found[k] for k in comparison.HEADLINES if k in found and found[k].verdict != "same"]
