"""Every measure that has a daily value, with all that is known of it.

The rule, charts, tables, API, exports, reports and FHIR loop over MEASURES. Add a new entry at
the end, since exported columns follow this order.
"""

from dataclasses import dataclass
from enum import StrEnum

SAMPLES = "samples"  # the source of whatever is measured in raw acceleration


class Aspect(StrEnum):
    """What a measure describes. This decides where it is shown and which alert it can raise."""

    GAIT = "gait"  # how someone walks: `deterioration`
    AMOUNT = "amount"  # how much: `less-walking`
    WEAR = "wear"
    PUBLISHED = "published"  # as the paper computes it, for comparison only


@dataclass(frozen=True)
class Prior:
    """How a stable person's logarithms vary, assumed until their own days outweigh it."""

    sd: float  # between days
    correlation: float  # between neighbouring days
    days: float = 6  # how many of the patient's own days `sd` counts as


@dataclass(frozen=True)
class Threshold:
    """The smallest worsening that raises an alert, unless a clinic sets its own."""

    setting: str
    percent: float
    switch: str = ""  # a setting that must be turned on first
    limits: tuple[float, float] = (1, 90)  # of what a clinic may set


@dataclass(frozen=True)
class FhirCode:
    """Receivers map these, so a code never changes its meaning."""

    code: str
    unit: str  # of the stored value
    ucum: str
    display: str = ""  # by default, the measure's label
    loinc: tuple[str, str] | None = None  # a code and its display, sent in place of our own


@dataclass(frozen=True, kw_only=True)
class Measure:
    field: str
    plain_name: str
    technical_name: str = ""
    meaning: str
    aspect: Aspect
    unit: str = ""  # as shown
    stored_per_shown: float = 1  # 60 for seconds that are shown as minutes
    decimals: int = 0
    worse: int  # +1 if a rise is worse, -1 if a fall is
    # Days are compared by the logarithm of the value plus this. Above 0, zero is a usable value.
    offset: float = 0
    prior: Prior | None = None  # without one it is charted, but has no baseline
    threshold: Threshold | None = None  # without one it raises no alert
    source: str = SAMPLES  # each source has a baseline of its own
    of_walks: bool = False  # each walk has a value, too
    fhir: FhirCode

    @property
    def is_total(self) -> bool:
        """Whether it adds up over a day, and so is drawn as bars."""
        return self.aspect in (Aspect.AMOUNT, Aspect.WEAR)

    @property
    def label(self) -> str:
        if not self.technical_name:
            return self.plain_name
        return f"{self.plain_name} ({self.technical_name})"


# The priors of the first four follow the one patient whom Canonico et al. (2023) published.
_CATALOGUE = [
    Measure(
        field="entropy",
        plain_name="irregularity",
        technical_name="entropy",
        meaning="How much one step differs from the next. Higher is worse.",
        aspect=Aspect.GAIT,
        decimals=2,
        worse=+1,
        prior=Prior(sd=0.11, correlation=0.3),
        threshold=Threshold("entropy_rise_percent", 22.0, limits=(1, 200)),
        of_walks=True,
        fhir=FhirCode("entropy", "1", "1"),
    ),
    Measure(
        field="cadence_spm",
        plain_name="step rate",
        technical_name="cadence",
        meaning="Steps a minute while walking. Lower is worse.",
        aspect=Aspect.GAIT,
        unit="steps/min",
        worse=-1,
        prior=Prior(sd=0.024, correlation=0.1),
        threshold=Threshold("cadence_fall_percent", 4.5),
        of_walks=True,
        fhir=FhirCode("cadence", "steps/min", "{steps}/min"),
    ),
    Measure(
        field="intensity_g",
        plain_name="vigour",
        technical_name="intensity",
        meaning="How strongly the body moves with each step. Lower is worse.",
        aspect=Aspect.GAIT,
        unit="g",
        decimals=3,
        worse=-1,
        prior=Prior(sd=0.085, correlation=0.1),
        threshold=Threshold("intensity_fall_percent", 18.0),
        of_walks=True,
        fhir=FhirCode("intensity", "g (standard gravity)", "[g]"),  # a bare g is a gram
    ),
    Measure(
        field="mean_frequency_hz",
        plain_name="rhythm",
        technical_name="mean frequency",
        meaning="The average speed of all the movements in a walk. Supporting evidence only.",
        aspect=Aspect.GAIT,
        unit="Hz",
        decimals=2,
        worse=-1,
        prior=Prior(sd=0.035, correlation=0.4),
        threshold=Threshold("mean_frequency_fall_percent", 8.0, switch="mean_frequency_alerts"),
        of_walks=True,
        fhir=FhirCode("mean-frequency", "Hz", "Hz"),
    ),
    Measure(
        field="published_entropy",
        plain_name="published entropy",
        meaning="As Canonico et al. (2023) define it, gravity included. They read a rise as "
        "worse, but weaker walking lowers it, so a lower value is not a sign of recovery.",
        aspect=Aspect.PUBLISHED,
        decimals=3,
        worse=+1,
        prior=Prior(sd=0.15, correlation=0.1),  # it mostly follows the square of the intensity
        of_walks=True,
        fhir=FhirCode("published-entropy", "1", "1"),
    ),
    Measure(
        field="published_mean_hz",
        plain_name="published mean frequency",
        meaning="As Canonico et al. (2023) define it, gravity included. It mostly follows how "
        "hard the arm moves.",
        aspect=Aspect.PUBLISHED,
        unit="Hz",
        decimals=3,
        worse=-1,
        prior=Prior(sd=0.17, correlation=0.1),
        of_walks=True,
        fhir=FhirCode("published-mean-frequency", "Hz", "Hz"),
    ),
    Measure(
        field="steps",
        plain_name="steps",
        meaning="Counted while the watch was worn.",
        aspect=Aspect.AMOUNT,
        unit="steps",
        worse=-1,
        fhir=FhirCode(
            "steps",
            "steps/day",
            "/d",
            "Steps a day",
            loinc=("41950-7", "Number of steps in 24 hour Measured"),
        ),
    ),
    Measure(
        field="walking_s",
        plain_name="walking time",
        meaning="All walking in the day, short bursts included.",
        aspect=Aspect.AMOUNT,
        unit="min",
        stored_per_shown=60,
        worse=-1,
        prior=Prior(sd=0.35, correlation=0.2),
        threshold=Threshold("walking_fall_percent", 35.0, limits=(5, 95)),
        fhir=FhirCode("walking-time", "s", "s", "Time walking"),
    ),
    Measure(
        field="wear_s",
        plain_name="wear time",
        meaning="How long the watch was on the body and sending data.",
        aspect=Aspect.WEAR,
        unit="h",
        stored_per_shown=3600,
        decimals=1,
        worse=-1,
        fhir=FhirCode("wear-time", "s", "s", "Time worn"),
    ),
]
MEASURES = {measure.field: measure for measure in _CATALOGUE}
INDICES = {field: measure for field, measure in MEASURES.items() if measure.of_walks}


def measures(*aspects: Aspect, source: str | None = None) -> dict[str, Measure]:
    """By field. Without `aspects` or `source`, those of any."""
    return {
        field: measure
        for field, measure in MEASURES.items()
        if measure.aspect in (aspects or Aspect) and source in (None, measure.source)
    }


def sources() -> list[str]:
    return list(dict.fromkeys(measure.source for measure in MEASURES.values()))
