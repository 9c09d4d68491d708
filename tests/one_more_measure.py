"""Adds a measure to the catalogue, as its last entry would, before anything has read it."""

from analytics.gait.catalogue import MEASURES, Aspect, FhirCode, Measure, Prior, Threshold

MEASURES["stumbles"] = Measure(
    field="stumbles",
    plain_name="stumbles",
    meaning="Counted by a simulated insole.",
    aspect=Aspect.GAIT,
    unit="an hour",
    decimals=1,
    worse=+1,
    offset=1,
    prior=Prior(sd=0.3, correlation=0.1),
    threshold=Threshold("stumbles_rise_percent", 80),
    source="insole",
    fhir=FhirCode("stumbles", "an hour", "/h"),
)
