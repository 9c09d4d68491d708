"""Days whose samples are also somewhere else: resent under new dates, or given to two patients."""

from collections import Counter
from datetime import date

from django.db.models import Exists, OuterRef

from analytics.gait.fingerprints import Copies
from analytics.models import Day, Fingerprint


def copied_days(patient_id: int, first: date, last: date) -> Copies:
    """A day is a copy when half its keys are. The first day to have its samples is no repeat."""
    same = Fingerprint.objects.filter(key=OuterRef("key"))
    keys = Fingerprint.objects.filter(day__patient=patient_id, day__date__range=(first, last))
    rows = list(
        keys.values_list(
            "day__date",
            Exists(same.filter(day__patient=patient_id, day__date__lt=OuterRef("day__date"))),
            Exists(same.exclude(day__patient=patient_id)),
        )
    )
    totals = Counter(row[0] for row in rows)

    def mostly(column: int) -> list[date]:
        counts = Counter(row[0] for row in rows if row[column])
        return sorted(day for day, count in counts.items() if 2 * count >= totals[day])

    return Copies(repeated=mostly(1), shared=mostly(2))


def others_with(day: Day) -> list[tuple[int, date]]:
    """Other patients' days that have some of the same samples: the latest of each."""
    others = Day.objects.filter(fingerprints__key__in=day.fingerprints.values("key"))
    latest = others.exclude(patient=day.patient_id).order_by("patient_id", "-date")
    return list(latest.distinct("patient_id").values_list("patient_id", "date"))
