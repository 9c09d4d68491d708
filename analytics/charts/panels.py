"""A chart with its heading and its change, as pages show it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from analytics.charts.numbers import Comparison, comparison
from analytics.charts.record import Record
from analytics.charts.scenes import amount_scene, trend_scene
from analytics.gait.catalogue import MEASURES, Measure
from common.charts import Key, Scene


@dataclass(frozen=True)
class Panel:
    measure: Measure
    scene: Scene | None  # None when the range has no value
    change: Comparison | None
    tone: str = ""


def panel(
    record: Record,
    field: str,
    change: Mapping[str, Any] | None = None,
    tone: str = "",
    *,
    regression: bool = True,
) -> Panel:
    scene = None
    if MEASURES[field].is_total:
        scene = amount_scene(record, field)
    elif record.days_with(field):
        scene = trend_scene(record, field, regression=regression)
        # The change, where there is one, already gives the unit.
        scene = replace(scene, height=150, y_title="" if change else scene.y_title)
    return Panel(MEASURES[field], scene, comparison(field, change), tone)


def sharing_a_legend(panels: Iterable[Panel]) -> tuple[list[Panel], list[Key]]:
    """The panels without their legends, and every key once."""
    panels = list(panels)
    keys = dict.fromkeys(key for each in panels if each.scene for key in each.scene.legend)
    bare = [replace(p, scene=p.scene and replace(p.scene, legend=())) for p in panels]
    return bare, list(keys)


def tone_of(field: str, change: Mapping[str, Any] | None, matters: Mapping[str, float]) -> str:
    """A colour only for a clear change: red or green past its threshold, amber halfway to red."""
    words = comparison(field, change)
    if not (change and words and words.direction and field in matters):
        return ""
    share = abs(change["percent"]) / matters[field]
    if words.direction < 0:
        return "good" if share >= 1 else ""
    return "bad" if share >= 1 else "warn" if share >= 0.5 else ""
