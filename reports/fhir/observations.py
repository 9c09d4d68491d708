"""Days and walks as Observations."""

from datetime import datetime
from typing import Any

from analytics.charts.record import is_usable
from analytics.gait.catalogue import INDICES, MEASURES, SAMPLES, Aspect, FhirCode, Measure
from analytics.models import Day
from common.times import day_bounds
from patients.models import Patient
from reports.fhir import codes
from reports.fhir.codes import Json, concept, local
from reports.fhir.elements import moment, reference, whole_days

_DETAILS = {field: code for field, (code, _) in codes.WALK_DETAILS.items()}
_WALK_CODES = _DETAILS | {field: measure.fhir for field, measure in INDICES.items()}
_WALKS_ONLY = "The device is worn for walks only, so this is not the whole day's total."
_TOO_LITTLE = "There was too little walking on this day for the alert rule to use this value."


def daily_value(measure: Measure, day: Day) -> Json:
    elements = _of_day(day) | _measured(measure.fhir, getattr(day, measure.field))
    if measure.source != SAMPLES:
        return elements | dict.fromkeys(["bodySite", "method", "device"])
    if measure.aspect == Aspect.AMOUNT:
        elements |= _total(day, elements.pop("valueQuantity"))
    elif not is_usable(day, measure.field):
        elements["note"] = [{"text": _TOO_LITTLE}]
    return elements


def walk(row: Any) -> Json:
    patient = row.patient
    return _shared(row, row.start, row.end) | {
        "code": concept(local("walk")),
        "effectivePeriod": {"start": moment(row.start, patient), "end": moment(row.end, patient)},
        "component": [_measured(code, getattr(row, field)) for field, code in _WALK_CODES.items()],
    }


def _total(day: Day, quantity: Json) -> Json:
    """A total means little without the time worn, and a watch in a drawer measures no zero."""
    walks_only = day.patient.wear_plan == Patient.WearPlan.WALKS_ONLY
    unworn = not day.wear_s and not quantity["value"]
    return {
        "valueQuantity": None if unworn else quantity,
        "dataAbsentReason": concept(codes.NOT_MEASURED, "Not worn") if unworn else None,
        "note": [{"text": _WALKS_ONLY}] if walks_only else None,
        "component": [_measured(MEASURES["wear_s"].fhir, day.wear_s)],
    }


def _measured(code: FhirCode, value: float) -> Json:
    return {
        "code": concept(codes.coding_of(code), code.display),
        "valueQuantity": codes.quantity(code, value),
    }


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
        "bodySite": concept(local(f"site-{row.site}")) if row.site else None,
        "method": {"text": f"Gait Monitor algorithm {row.algorithm_version}"},
        "device": reference("Device", worn[0].pk) if len(worn) == 1 else None,
    }
