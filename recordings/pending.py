"""Days that have new samples and wait to be analysed."""

from django.db.models import Q, QuerySet

from patients.zones import zones_by_last_night_day
from recordings.models import PendingDay


def ended_days() -> QuerySet[PendingDay]:
    """Pending days whose night has come, each in its patient's zone."""
    ended = Q(pk__in=[])
    for day, zones in zones_by_last_night_day().items():
        ended |= Q(patient__timezone__in=zones, date__lte=day)
    return PendingDay.objects.filter(ended)
