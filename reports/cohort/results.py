"""One index across a group of patients: the source of the page, the PDF and the CSV."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import groupby
from operator import itemgetter

from django.db.models import Count, Exists, F, Max, Min, OuterRef, Q, QuerySet, Sum

from analytics.gait.catalogue import Measure
from analytics.gait.cohort import MIN_WALKS, Comparison, DayTotals, Variation, compare, variation_of
from analytics.models import Walk
from common import charts
from common.charts import Key, Role, Scene
from patients.models import Patient, Pause
from reports.cohort import wording

COLUMNS = ("Walks", "Minimum", "Maximum", "Mean", "First week", "Last week", "Variation")
_SETUP = ("day__site", "day__device_model", "day__algorithm_version")
_KEYS = (Key(Role.WORSE, "bar", "Worsened"), Key(Role.BETTER, "bar", "Improved"))


@dataclass(frozen=True)
class Member:
    number: int  # as on the chart
    patient: Patient
    variation: Variation
    index: Measure

    @property
    def worsening(self) -> float:
        return self.index.worse * self.variation.percent

    @property
    def direction(self) -> str:
        return (
            "Unchanged" if not self.worsening else "Worsened" if self.worsening > 0 else "Improved"
        )

    @property
    def cells(self) -> list[str]:
        """Under COLUMNS."""
        found = self.variation
        values = found.minimum, found.maximum, found.mean, found.first_week, found.last_week
        decimals = max(self.index.decimals, 1)
        percent = f"{found.percent:+,.1f} %".replace("-", "−")
        return [f"{found.walks:,}", *(f"{value:,.{decimals}f}" for value in values), percent]


@dataclass(frozen=True)
class Cohort:
    index: Measure
    members: list[Member]  # worst first
    left_out: int  # patients with too few walks
    comparison: Comparison

    @property
    def figures(self) -> list[wording.Figure]:
        return wording.figures(self.comparison)

    @property
    def reading(self) -> str:
        return wording.reading(self.comparison.ratio)

    @property
    def census(self) -> str:
        return (
            f"Patients with at least {MIN_WALKS} walks: {len(self.members):,}. "
            f"Left out, with fewer: {self.left_out:,}."
        )

    @property
    def method(self) -> str:
        return (
            f"A {'rise' if self.index.worse > 0 else 'fall'} counts as worse. The variation is the "
            "mean of a patient's walks in their last week against that in their first. Only "
            "monitored days on their latest body site, device model and algorithm count. Any "
            "change counts, however small, so “worsened” here is not an alert. The ratio compares "
            "the sizes of the worsenings and the improvements, with Welch's interval on their "
            "logarithms (Canonico et al. 2023, section 6)."
        )

    @property
    def overlap_note(self) -> str:
        if not any(member.variation.weeks_overlap for member in self.members):
            return ""
        return "* Under two weeks of walks: the two weeks overlap, which shrinks the variation."

    @cached_property
    def chart(self) -> Scene:
        """The paper's Figure 4."""
        bars = [
            (str(m.number), m.variation.percent, Role.WORSE if m.worsening > 0 else Role.BETTER)
            for m in self.members
        ]
        return charts.bars(
            f"The variation of {self.index.label} for each patient, worst first.",
            bars,
            legend=_KEYS,
            y_title="Variation (%), by the patient's number in the table",
            height=200,
        )


def cohort_of(
    patients: QuerySet[Patient],
    index: Measure,
    confidence: float,
    first: date | None = None,
    last: date | None = None,
) -> Cohort:
    found = dict(_variations(patients, index.field, first or date.min, last or date.max))
    everyone = list(patients.select_related("team").order_by("identifier"))
    counted = [patient for patient in everyone if patient.pk in found]
    counted.sort(key=lambda patient: -index.worse * found[patient.pk].percent)
    members = [Member(n, patient, found[patient.pk], index) for n, patient in enumerate(counted, 1)]
    comparison = compare((m.variation.percent for m in members), index.worse, confidence)
    return Cohort(index, members, len(everyone) - len(members), comparison)


def _variations(
    patients: QuerySet[Patient], field: str, first: date, last: date
) -> Iterator[tuple[int, Variation]]:
    paused = Pause.objects.filter(
        Q(ends_on=None) | Q(ends_on__gt=OuterRef("day__date")),
        patient=OuterRef("patient"),
        starts_on__lte=OuterRef("day__date"),
    )
    usable = Q(**{f"{field}__gt": 0, f"{field}__lt": float("inf")})  # NaN is greater still
    walks = Walk.objects.filter(
        usable,
        ~Exists(paused),
        patient__in=patients,
        day__date__range=(first, last),
        site=F("day__site"),
    )
    days = (
        walks.values_list("patient_id", *_SETUP, "day__date")
        .annotate(Count("pk"), Sum(field), Min(field), Max(field))
        .order_by("patient_id", "day__date")
    )
    for patient_id, group in groupby(days.iterator(), itemgetter(0)):
        rows = list(group)
        # Indices compare only within one set-up.
        latest = [DayTotals(*row[4:]) for row in rows if row[1:4] == rows[-1][1:4]]
        if variation := variation_of(latest):
            yield patient_id, variation
