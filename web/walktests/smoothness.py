"""What the page of a smoothness test shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from analytics.gait.walktests.smoothness import MEASURES, METRICS, SIGNALS, comparison
from analytics.models import WalkTest
from analytics.walktests.comparing import comparable, headline_changes, obstacle
from patients.models import Site
from reports.walktests.summaries import change_sentence
from reports.walktests.wording import MEANINGS, PEOPLE_BEHIND, PLAIN_NAMES, number
from web.walktests import scenes

TAGS = {
    "worse": ("Worse", "bad"),
    "better": ("Better", "good"),
    "higher": ("Higher", "info"),
    "same": ("No clear change", ""),
}


@dataclass(frozen=True)
class MeasureRow:
    label: str
    meaning: str
    now: str
    usual: str = ""
    before: str = ""
    change: str = ""
    sdc: str = ""
    tag: str = ""
    tone: str = ""


def context(test: WalkTest, tests: Sequence[WalkTest], against: str) -> dict[str, Any]:
    """`against` is the key of the earlier test to compare with; by default, the latest."""
    earlier = [] if test.withdrawn_at else comparable(test, tests)
    before = next((t for t in earlier if str(t.pk) == against), earlier[-1] if earlier else None)
    unfit = comparison.unfit_because(test.results, test.protocol)
    yardstick = None if unfit else comparison.figures()[test.protocol]
    changes = comparison.differences(before.results, test.results, test.protocol) if before else {}
    rows = {key: _row(key, test, yardstick, changes.get(key)) for key in MEASURES}
    return {
        "before": before,
        **(_verdict(before, test) if before else {}),
        "unfit": unfit,
        "yardstick": yardstick,
        "people": PEOPLE_BEHIND.get(test.protocol),
        "unlike_yardstick": _is_unlike_yardstick(test),
        "headlines": [rows[key] for key in comparison.HEADLINES],
        "metrics": METRICS.values(),
        "signals": [
            (name, [(label, rows[f"{metric}.{signal}"]) for metric, label in METRICS.items()])
            for signal, name in SIGNALS.items()
        ],
        "walk": scenes.walk_scene(test),
        "strides": scenes.stride_scenes(test, before),
        "history": [_history_row(other, test, earlier) for other in reversed(tests)],
    }


def _verdict(before: WalkTest, test: WalkTest) -> dict[str, str]:
    verdicts = {change.verdict for change in headline_changes(before, test)}
    tone = "bad" if "worse" in verdicts else "good" if "better" in verdicts else "info"
    return {"verdict": change_sentence(before, test), "tone": tone}


def _is_unlike_yardstick(test: WalkTest) -> bool:
    slow = test.results["rate_hz"] < comparison.FULL_RATE_HZ
    return slow or test.site != Site.LOWER_BACK or not test.results["gyroscope"]


def _row(
    key: str, test: WalkTest, yardstick: dict[str, Any] | None, found: comparison.Difference | None
) -> MeasureRow:
    measure = MEASURES[key]
    cells = {"now": number(measure, measure.of(test.results))}
    if yardstick:
        known = yardstick["measures"][key]
        cells["usual"] = " to ".join(number(measure, known[f"usual_{e}"]) for e in ("low", "high"))
        cells["sdc"] = number(measure, known["sdc"])
    if found:
        cells["before"] = number(measure, found.before)
        cells["change"] = number(measure, found.change, signed=True)
        cells["tag"], cells["tone"] = TAGS[found.verdict]
    return MeasureRow(PLAIN_NAMES.get(key, measure.label), MEANINGS.get(key, ""), **cells)


def _history_row(other: WalkTest, test: WalkTest, earlier: Sequence[WalkTest]) -> dict[str, Any]:
    measures = [MEASURES[key] for key in comparison.HEADLINES]
    return {
        "test": other,
        "values": [(PLAIN_NAMES[m.key], number(m, m.of(other.results))) for m in measures],
        "comparable": other in earlier,
        "obstacle": obstacle(other, test),
    }
