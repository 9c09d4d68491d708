"""Days and walks as Observations."""

from datetime import datetime
from typing import Any

from analytics.gait.catalogue import INDICES
from analytics.gait.change import MIN_WINDOWS
from analytics.models import Day, Walk
from common.times import day_bounds
from patients.models import Patient
from reports.fhir import codes
from reports.fhir.codes import MEASURES, Json, concept, local
from reports.fhir.elements import moment, reference, whole_days

DAY_FIELDS = ["wear_s", "walking_s", *INDICES]
_WALK_FIELDS = ["duration_s", "steps", *INDICES, "frequency_variance_hz2"]
_PER_DAY = {"unit": "steps/day", "system": codes.UCUM, "code": "/d"}
_WALKS_ONLY = "The device is worn for walks only, so this is not the whole day's total."
_TOO_LITTLE = "There was too little walking on this day for the alert rule to use this value."


def daily_steps(day: Day) -> Json:
    return _of_day(day) | {
        "code": concept(codes.DAILY_STEPS, "Steps a day"),
        **_total(day, {"value": day.steps, **_PER_DAY}),
    }


def daily_value(field: str, day: Day) -> Json:
    elements = _of_day(day) | _measured(field, day)
    if field == "walking_s":
        elements |= _total(day, elements.pop("valueQuantity"))
    elif field in INDICES and day.walking_windows < MIN_WINDOWS:
        elements["note"] = [{"text": _TOO_LITTLE}]
    return elements


def walk(row: Any) -> Json:
    patient = row.patient
    return _shared(row, row.start, row.end) | {
        "code": concept(local("walk")),
        "effectivePeriod": {"start": moment(row.start, patient), "end": moment(row.end, patient)},
        "component": [_measured(field, row) for field in _WALK_FIELDS],
    }


def _total(day: Day, quantity: Json) -> Json:
    """A total means little without the time worn, and a watch in a drawer measures no zero."""
    walks_only = day.patient.wear_plan == Patient.WearPlan.WALKS_ONLY
    unworn = not day.wear_s and not quantity["value"]
    return {
        "valueQuantity": None if unworn else quantity,
        "dataAbsentReason": concept(codes.NOT_MEASURED, "Not worn") if unworn else None,
        "note": [{"text": _WALKS_ONLY}] if walks_only else None,
        "component": [_measured("wear_s", day)],
    }


def _measured(field: str, row: Day | Walk) -> Json:
    measure = MEASURES[field]
    value = measure.quantity(getattr(row, field))
    return {"code": concept(local(measure.code)), "valueQuantity": value}


def _of_day(day: Day) -> Json:
    period = whole_days(day.date, day.date, day.patient)
    return _shared(day, *day_bounds(day.date, day.patient.zone)) | {"effectivePeriod": period}


def _shared(row: Any, start: datetime, end: datetime) -> Json:
    worn = [
        each
        for each in row.patient.assignments.all()
        if each.starts_at < end and (each.ends_at or end) > start
    ]
    return {
        "status": row.fhir_status,
        "category": [concept(codes.ACTIVITY)],
        "subject": reference("Patient", row.patient_id),
        "bodySite": concept(local(f"site-{row.site}")),
        "method": {"text": f"Gait Monitor algorithm {row.algorithm_version}"},
        "device": reference("Device", worn[0].pk) if len(worn) == 1 else None,
    }
