"""Whether a month needs a new version, and why."""

from alerts.rule import wording
from patients.models import AuditEvent
from reports.models import Report
from reports.monthly.content import Content


def why_walking_differs(old: Content, new: Content, *, new_thresholds: bool = False) -> str:
    """Empty if a reader would find the same walking in both."""
    if _findings(old) == _findings(new):
        return ""
    causes = [
        _counted_cause(old, new),
        "The alert thresholds have changed." * new_thresholds,
        "The wear plan has changed." * (old.wear_plan != new.wear_plan),
    ]
    reason = " ".join(filter(None, causes)) or _likely_cause(old, new)
    if old.verdict != new.verdict:
        before, after = old.verdict_label.lower(), new.verdict_label.lower()
        reason += f" The verdict has changed from “{before}” to “{after}”."
    return reason


def thresholds_changed_since(report: Report) -> bool:
    """By the audit trail, since a report does not store them. A change undone again is none."""
    since = AuditEvent.objects.filter(action="thresholds.changed", at__gt=report.issued_at)
    for level in (report.patient_id, None):
        changes = list(since.filter(patient=level).order_by("pk").values_list("detail", flat=True))
        if changes and changes[0]["before"] != changes[-1]["after"]:
            return True
    return False


def why_record_differs(old: Content, new: Content) -> str:
    """Alerts are left out: they move on by themselves, and the queue has their present state."""
    parts = {
        "patient's details": old.patient != new.patient,
        "clinical events": old.events != new.events,
        "walk tests": old.walk_tests != new.walk_tests,
    }
    changed = [part for part, differs in parts.items() if differs]
    return f"The {wording.listed(changed)} have changed." if changed else ""


def _findings(content: Content) -> tuple[object, ...]:
    """As printed, so that a change too small to see is no change."""
    figures = [
        (each.field, each.baseline, each.value, each.change, each.interval)
        for each in (*content.measures, content.published)
    ]
    tally = content.tally
    counts = tally.days_worn, tally.days_measured, tally.days_unanalysed, tally.walks
    return content.period, content.verdict, content.conclusion, figures, counts


def _counted_cause(old: Content, new: Content) -> str:
    before, after = old.tally, new.tally
    if old.period != new.period:
        return f"That version covered only {old.period}."
    if after.days_unanalysed < before.days_unanalysed:
        return "Days that were waiting have been analysed."
    if before.algorithm_version and after.algorithm_version not in ("", before.algorithm_version):
        return "The days were analysed again with a new version of the algorithm."
    counts = {
        "days worn": (before.days_worn, after.days_worn),
        "days with enough walking": (before.days_measured, after.days_measured),
        "walks": (before.walks, after.walks),
    }
    if moved := [f"{name} from {a:,} to {b:,}" for name, (a, b) in counts.items() if a != b]:
        return f"Data arrived late or were corrected, changing {wording.listed(moved)}."
    if after.days_unanalysed > before.days_unanalysed:
        return "Data arrived late, and have yet to be analysed."
    return "The baseline has changed." * (before.baseline != after.baseline)


def _likely_cause(old: Content, new: Content) -> str:
    """For when no count or setting differs."""
    if old.versions != new.versions:
        return "The service was updated, and judged the month again."
    if old.measures[0].trend != new.measures[0].trend:
        return "Data of this month or of earlier ones arrived late or were corrected."
    return "The data or the alert settings have changed."
