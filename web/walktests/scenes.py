"""The charts of walk tests."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from analytics.gait.walktests.pace import PACES
from analytics.models import WalkTest
from analytics.walktests.daily_pace import DAYS, DailyPace
from common import charts
from common.charts import Bar, Block, Curve, Key, Point, Role, Scene
from recordings import codec

PACE_ROLES = dict(zip(PACES, (Role.SECOND, Role.VALUE, Role.THIRD), strict=True))
GAP_S = 0.5


def walk_scene(test: WalkTest) -> Scene:
    results = test.results
    shaded = [Block(Role.VALUE, run["start_s"], run["end_s"]) for run in results["straights"]]
    shaded += [Block(Role.SECOND, turn["start_s"], turn["end_s"]) for turn in results["turns"]]
    keys = [Key(Role.VALUE, "band", "Steps that were measured")]
    keys += [Key(Role.SECOND, "band", "Turn, left out")] if results["turns"] else []
    return _signal(test, "The recording, with the measured steps and the turns", shaded, keys)


def bouts_scene(test: WalkTest) -> Scene:
    shaded = [
        Block(Role.VALUE, bout["offset_s"], bout["offset_s"] + bout["duration_s"])
        for bout in test.results["bouts"]
    ]
    keys = [Key(Role.VALUE, "band", "Bout")]
    return _signal(test, "The recording, with each bout shaded", shaded, keys)


def stride_scenes(test: WalkTest, before: WalkTest | None) -> list[tuple[str, Scene]]:
    scenes = []
    for axis, name in ((0, "Up and down"), (2, "Forwards and back")):
        now_g = np.array(test.results["stride_g"][axis])
        percent = np.linspace(0, 100, len(now_g))
        series = [Curve(percent, now_g, "This test" if before else "")]
        if before:
            label = f"{charts.short_date(before.date)} {before.date.year}"
            series.insert(0, Curve(percent, _lined_up(before, test)[axis], label, Role.BASELINE))
        description = f"{name}: the trunk's acceleration over the mean stride"
        scene = charts.curves(
            description, series, x_title="Share of the stride (%)", y_title="Acceleration (g)"
        )
        scenes.append((name, scene))
    return scenes


def clouds_scene(fit: dict[str, Any]) -> Scene:
    xs, ys = np.concatenate([fit["clouds"][pace] for pace in PACES]).T
    x, y = charts.number_axis(xs, steps=6), charts.number_axis(ys)
    points = [
        Point(role, x.at(across), y.at(up))
        for pace, role in PACE_ROLES.items()
        for across, up in fit["clouds"][pace]
    ]
    return Scene(
        f"A cloud of points a pace. They {'lie apart' if fit['separated'] else 'are close'}.",
        240,
        (*charts.frame(x, y), *points),
        tuple(Key(role, "point", pace.capitalize()) for pace, role in PACE_ROLES.items()),
        x_title="First discriminant score",
        y_title="Second discriminant score",
    )


def daily_scene(daily: DailyPace, today: date) -> Scene:
    last = max(today - timedelta(days=1), *daily.shares)
    x, y = charts.date_axis(today - timedelta(days=DAYS), last), charts.number_axis([0, 100])
    shapes = charts.frame(x, y)
    for day, shares in daily.shares.items():
        left, right, below = x.at(day.toordinal() - 0.38), x.at(day.toordinal() + 0.38), 0.0
        for pace, role in PACE_ROLES.items():
            tip = f"{charts.short_date(day)}: {100 * shares[pace]:.0f} % {pace}"
            shapes.append(Bar(role, left, right, below, below + shares[pace], tip))
            below += shares[pace]
    keys = tuple(Key(role, "bar", pace.capitalize()) for pace, role in PACE_ROLES.items())
    description = "Each day's share of slow, normal and fast walking"
    return Scene(description, 150, tuple(shapes), keys, y_title="Share of steady walking (%)")


def _signal(test: WalkTest, description: str, shaded: list[Block], keys: Sequence[Key]) -> Scene:
    samples = codec.decode(bytes(test.recordings.get().data))
    t_s = (samples.t_us - samples.t_us[0]) / 1e6
    total_g = np.linalg.norm(samples.xyz_g, axis=1)
    gaps = np.flatnonzero(np.diff(t_s) > GAP_S) + 1
    curve = Curve(np.insert(t_s, gaps, t_s[gaps]), np.insert(total_g, gaps, np.nan))
    scene = charts.curves(
        description, [curve], x_title="Seconds", y_title="Acceleration (g)", shaded=shaded
    )
    return replace(scene, legend=tuple(keys))


def _lined_up(before: WalkTest, test: WalkTest) -> np.ndarray:
    """A stride may start on either foot, so the earlier one starts on the foot that fits best."""
    now_g, then_g = (np.array(each.results["stride_g"])[:, :-1] for each in (test, before))
    either = then_g, np.roll(then_g, then_g.shape[1] // 2, axis=1)
    best_g = max(either, key=lambda stride_g: (stride_g * now_g).sum())
    return np.hstack([best_g, best_g[:, :1]])
