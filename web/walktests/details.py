"""What the pages of bout and pace tests show."""

from collections.abc import Sequence
from statistics import median
from typing import Any

from analytics.gait.walktests.bouts import METHODS
from analytics.gait.walktests.pace import PACES, PASS_MARK
from analytics.models import WalkTest
from analytics.walktests.daily_pace import daily_pace
from patients.models import Patient, Site
from reports.walktests.wording import clock
from web.walktests import scenes


def bouts(test: WalkTest, tests: Sequence[WalkTest]) -> dict[str, Any]:
    found = test.results["bouts"]
    return {
        "figures": _bout_figures(test),
        "scene": scenes.bouts_scene(test),
        "method": METHODS[test.results["method"]],
        "bouts": [(clock(bout["offset_s"]), clock(bout["duration_s"])) for bout in found],
        "history": [{"test": other, "values": _bout_figures(other)} for other in reversed(tests)],
    }


def pace(test: WalkTest, tests: Sequence[WalkTest]) -> dict[str, Any]:
    sites = [
        fit
        | {
            "label": Site(fit["site"]).label.capitalize(),
            "vigour": [(pace, fit["intensity_g"][pace]) for pace in PACES],
            "scene": scenes.clouds_scene(fit),
        }
        for fit in test.results["sites"]
    ]
    history = [{"test": t, "values": _pace_figures(t.results["sites"][0])} for t in reversed(tests)]
    return {
        "sites": sites,
        "pass_mark": PASS_MARK,
        "can_add_site": not test.withdrawn_at and len(sites) < len(Site),
        "history": history,
        **({} if test.withdrawn_at else daily(test.patient, [test])),
    }


def daily(patient: Patient, tests: Sequence[WalkTest]) -> dict[str, Any]:
    found = daily_pace(patient, tests)
    if found is None or found.reason:
        return {"daily": found}
    return {"daily": found, "daily_scene": scenes.daily_scene(found, patient.today())}


def _bout_figures(test: WalkTest) -> list[tuple[str, str]]:
    durations_s = [bout["duration_s"] for bout in test.results["bouts"]]
    return [
        ("Bouts", f"{len(durations_s):,}"),
        ("Longest bout", clock(max(durations_s)) if durations_s else "–"),
        ("Median bout", clock(median(durations_s)) if durations_s else "–"),
        ("Walking", clock(test.results["walking_s"])),
        ("Recorded", clock(test.results["recorded_s"])),
    ]


def _pace_figures(fit: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        ("Told apart", "Yes" if fit["separated"] else "No"),
        ("Separation", f"{fit['criterion']:,.0f}"),
        ("Accuracy", f"{100 * fit['held_out_accuracy']:.0f}\N{NO-BREAK SPACE}%"),
    ]
