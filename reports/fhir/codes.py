"""The codes and units in use. Receivers map these, so a code never changes its meaning."""

from dataclasses import dataclass
from typing import Any

from alerts.models import Kind, Outcome, State, Verdict
from analytics.gait.catalogue import INDICES
from patients.models import Site

Json = dict[str, Any]

# The same at every clinic and under every address.
LOCAL = "urn:uuid:7d1c5e0a-3b64-4f7e-9a52-c8e41f06b9d3"
LOINC = "http://loinc.org"
UCUM = "http://unitsofmeasure.org"
HL7 = "http://terminology.hl7.org/CodeSystem"

DAILY_STEPS = {"system": LOINC, "code": "41950-7", "display": "Number of steps in 24 hour Measured"}
ACTIVITY = {"system": f"{HL7}/observation-category", "code": "activity", "display": "Activity"}
CLINICAL = {"system": f"{HL7}/flag-category", "code": "clinical", "display": "Clinical"}
RECORD_NUMBER = {"system": f"{HL7}/v2-0203", "code": "MR", "display": "Medical record number"}
TEST_DATA = {"system": f"{HL7}/v3-ActReason", "code": "HTEST", "display": "test health data"}
NOT_MEASURED = {"system": f"{HL7}/data-absent-reason", "code": "unknown", "display": "Unknown"}


@dataclass(frozen=True)
class Measure:
    code: str
    display: str
    definition: str
    unit: str
    ucum: str

    def quantity(self, value: float) -> Json:
        return {"value": round(value, 6), "unit": self.unit, "system": UCUM, "code": self.ucum}


def _index(field: str, code: str, unit: str, ucum: str) -> tuple[str, Measure]:
    index = INDICES[field]
    return field, Measure(code, index.label.capitalize(), index.meaning, unit, ucum)


# By the field of Day or Walk that holds each.
MEASURES = dict(
    [
        ("wear_s", Measure("wear-time", "Time worn", "How long the device was worn.", "s", "s")),
        ("walking_s", Measure("walking-time", "Time walking", "Time spent walking.", "s", "s")),
        ("steps", Measure("walk-steps", "Steps in a walk", "Of one walk.", "steps", "{steps}")),
        ("duration_s", Measure("walk-duration", "Length of a walk", "Of one walk.", "s", "s")),
        _index("entropy", "entropy", "1", "1"),
        _index("cadence_spm", "cadence", "steps/min", "{steps}/min"),
        _index("intensity_g", "intensity", "g (standard gravity)", "[g]"),  # a bare g is a gram
        _index("mean_frequency_hz", "mean-frequency", "Hz", "Hz"),
        _index("published_entropy", "published-entropy", "1", "1"),
        _index("published_mean_hz", "published-mean-frequency", "Hz", "Hz"),
        (
            "frequency_variance_hz2",
            Measure(
                "frequency-variance",
                "Frequency variance",
                "How widely a walk's spectrum spreads about its mean frequency.",
                "Hz²",
                "Hz2",
            ),
        ),
    ]
)

_CHOICES = {
    "alert": (Kind, "A kind of alert."),
    "state": (State, "Where an alert stands."),
    "outcome": (Outcome, "What came of an alert."),
    "verdict": (Verdict, "A month's walking against the patient's own baseline."),
    "site": (Site, "Where the device was worn."),
}
# Code: display and definition.
CONCEPTS: dict[str, tuple[str, str]] = {
    "walk": ("Walk", "One walk of 30 seconds or more. Its measures are the components."),
    "monthly-report": ("Monthly gait report", "The physician's report of one month."),
    "review-alert": ("Review a gait alert", "Look into an alert, and record what came of it."),
    "accelerometer": ("Body-worn accelerometer", "A watch, phone or logger."),
    **{each.code: (each.display, each.definition) for each in MEASURES.values()},
    **{
        f"{group}-{value}": (str(label), definition)
        for group, (choices, definition) in _CHOICES.items()
        for value, label in choices.choices
    },
}


def local(code: str) -> Json:
    return {"system": LOCAL, "code": code, "display": CONCEPTS[code][0]}


def concept(coding: Json, text: str = "") -> Json:
    return {"coding": [coding], "text": text or coding["display"]}


CODE_SYSTEM: Json = {
    "resourceType": "CodeSystem",
    "id": "gaitmonitor",
    "url": LOCAL,
    "version": "1",
    "name": "GaitMonitor",
    "title": "Gait Monitor's own codes",
    "status": "active",
    "experimental": False,
    "description": "Gait measures, alerts and reports, as Gait Monitor defines them.",
    "caseSensitive": True,
    "content": "complete",
    "count": len(CONCEPTS),
    "concept": [
        {"code": code, "display": display, "definition": definition}
        for code, (display, definition) in CONCEPTS.items()
    ],
}
