"""The charts behind one alert."""

from datetime import date, timedelta
from typing import Any

from alerts.models import Alert, Kind
from alerts.rule.settings import SETTINGS, stored
from analytics import baselines
from analytics.charts.panels import panel, sharing_a_legend, tone_of
from analytics.charts.record import Record, listed_since, read_record
from analytics.charts.scenes import spectrum_scenes
from analytics.gait.catalogue import Aspect
from common.charts import Role, Scene, Span
from web.queue.sparklines import evidence_through

BEFORE_ONSET = timedelta(weeks=6)
LONGEST = timedelta(days=365)


def evidence(alert: Alert) -> dict[str, Any]:
    record = _record(alert)
    changes, worse = alert.latest.get("changes", {}), alert.latest.get("worse", [])
    if alert.kind == Kind.NO_DATA:
        fields = ["wear_s", "walking_s"]
    else:
        amounts = record.fields_to_show(Aspect.AMOUNT) if alert.kind == Kind.LESS_WALKING else []
        fields = amounts + record.fields_to_show(Aspect.GAIT)
        fields.sort(key=lambda field: field not in worse)
    matters = stored(alert.latest.get("thresholds", {})).percents()
    tones = {field: tone_of(field, changes.get(field), matters) for field in fields}
    tones |= dict.fromkeys(worse, "bad")
    panels, legend = sharing_a_legend(
        panel(record, field, changes.get(field), tones[field], regression=False) for field in fields
    )
    return {
        "record": record,
        "panels": panels,
        "legend": legend,
        "wear": None if "wear_s" in fields else panel(record, "wear_s"),
        "compared": _compared(alert),
        "spectra": _spectra(alert),
        "thresholds": [
            (SETTINGS[name].label, value)
            for name, value in alert.raised_on.get("thresholds", {}).items()
            if name in SETTINGS
        ],
        "events": record.events,
    }


def _record(alert: Alert) -> Record:
    last = evidence_through(alert)
    first = alert.onset - BEFORE_ONSET
    if earliest := alert.patient.days.order_by("date").values_list("date", flat=True).first():
        first = max(first, earliest)
    first = max(min(first, alert.onset), last - LONGEST)
    # Also those since the evidence ends: a fall this morning matters most of all.
    events = alert.patient.events.filter(date__gte=listed_since(alert.patient, first))
    shaded = [Span(Role.WORSE, alert.onset, last)]
    return read_record(alert.patient, first, last, shaded, events=events)


def _compared(alert: Alert) -> dict[str, dict[str, date]]:
    return {
        part: {end: date.fromisoformat(alert.latest[part][end]) for end in ("first", "last")}
        for part in ("baseline", "recent")
        if alert.latest.get(part)
    }


def _spectra(alert: Alert) -> tuple[Scene, Scene] | None:
    if not (recent := _compared(alert).get("recent")):
        return None
    summary = baselines.summary(alert.patient, first=recent["first"], last=recent["last"])
    return spectrum_scenes(baselines.spectra(alert.patient, summary))
