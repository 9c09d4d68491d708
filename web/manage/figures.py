"""What became of the alerts. Totals only: no patient can be picked out."""

from datetime import timedelta
from typing import Any

from django.db.models import Aggregate, Count, DurationField, F, Min, Q
from django.utils import timezone

from alerts.models import Alert, Kind, Outcome, State


class Percentile(Aggregate):
    function = "percentile_cont"
    template = "%(function)s(%(share)s) WITHIN GROUP (ORDER BY %(expressions)s)"
    output_field = DurationField()


def alert_figures(days: int) -> dict[str, Any]:
    """For the alerts raised in the last `days`."""
    alerts = Alert.objects.filter(created_at__gte=timezone.now() - timedelta(days=days))
    to_answer = F("acknowledged_at") - F("created_at")
    by_people = Q(resolved_at__isnull=False) & ~Q(outcome__in=[Outcome.CLEARED, Outcome.WITHDRAWN])
    unanswered = Q(acknowledged_at=None) & ~Q(state=State.RESOLVED)
    measures = {
        "raised": Count("pk"),
        "judged": Count("pk", filter=by_people),
        "confirmed": Count("pk", filter=Q(outcome=Outcome.CONFIRMED)),
        "false": Count("pk", filter=Q(outcome=Outcome.FALSE_ALARM)),
        "answered": Count("acknowledged_at"),
        "unanswered": Count("pk", filter=unanswered),
        "unanswered_since": Min("created_at", filter=unanswered),
        "usual_wait": Percentile(to_answer, share=0.5),
        "long_wait": Percentile(to_answer, share=0.9),
        "usual_life": Percentile(F("resolved_at") - F("created_at"), share=0.5, filter=by_people),
    }
    by_kind = {row["kind"]: row for row in alerts.values("kind").annotate(**measures)}
    counts = {
        (row["outcome"], row["kind"]): row["count"]
        for row in alerts.values("outcome", "kind").annotate(count=Count("pk"))
    }
    outcomes = []
    for outcome, label in [*Outcome.choices, ("", "Not yet resolved")]:
        row = [counts.get((outcome, kind), 0) for kind in Kind.values]
        outcomes.append(
            {"label": label, "by_kind": zip(Kind.labels, row, strict=True), "total": sum(row)}
        )
    return {
        "all": alerts.aggregate(**measures),
        "kinds": [{"label": label, **by_kind.get(kind, {})} for kind, label in Kind.choices],
        "outcomes": outcomes,
    }
