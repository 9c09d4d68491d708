"""Patients, devices, alerts and reports as the elements of resources."""

import hashlib
from base64 import b64encode
from typing import Any

from django.conf import settings
from django.utils import timezone

from alerts.models import Severity
from common.times import day_bounds
from patients.models import Assignment, Patient
from reports.fhir import codes
from reports.fhir.codes import Json, concept, local
from reports.fhir.elements import moment, reference, whole_days


def patient(row: Patient) -> Json:
    number = {"system": settings.FHIR_PATIENT_SYSTEM, "value": row.identifier}
    return {
        "identifier": [{"type": concept(codes.RECORD_NUMBER), **number}],
        "name": [{"text": row.name}],
        "birthDate": row.birth_date and row.birth_date.isoformat(),
    }


def device(assignment: Assignment) -> Json:
    """One for each time that a device is lent, so it tells nothing of its other wearers."""
    now, wearer = timezone.now(), assignment.patient
    worn = assignment.starts_at <= now and not (assignment.ends_at and assignment.ends_at <= now)
    until = f" until {moment(assignment.ends_at, wearer)}" if assignment.ends_at else ""
    site = assignment.get_site_display().lower()
    model = assignment.device.model.strip()
    return {
        "status": "active" if worn else "inactive",
        "serialNumber": assignment.device.serial,
        "deviceName": [{"name": model, "type": "model-name"}] if model else None,
        "type": concept(local("accelerometer")),
        "patient": reference("Patient", wearer.pk),
        "note": [{"text": f"On the {site} from {moment(assignment.starts_at, wearer)}{until}."}],
    }


def flag(alert: Any) -> Json:
    start = day_bounds(alert.date, alert.patient.zone)[0]
    end = alert.resolved_at and max(start, alert.resolved_at)
    return {
        "status": alert.fhir_status,
        "category": [concept(codes.CLINICAL)],
        "code": concept(local(f"alert-{alert.kind}"), alert.sentence),
        "subject": reference("Patient", alert.patient_id),
        "period": {"start": moment(start, alert.patient), "end": moment(end, alert.patient)},
    }


def task(alert: Any) -> Json:
    return {
        "status": alert.fhir_status,
        "statusReason": concept(local(f"outcome-{alert.outcome}")) if alert.outcome else None,
        "businessStatus": concept(local(f"state-{alert.state}")),
        "intent": "order",
        "priority": "urgent" if alert.severity == Severity.HIGH else "routine",
        "code": concept(local("review-alert")),
        "description": alert.sentence,
        "focus": reference("Flag", alert.pk),
        "for": reference("Patient", alert.patient_id),
        "authoredOn": moment(alert.created_at, alert.patient),
        "owner": {"display": str(alert.assignee or "")},
    }


def diagnostic_report(report: Any) -> Json:
    pdf, issued = bytes(report.pdf), moment(report.issued_at, report.patient)
    attachment = {
        "contentType": "application/pdf",
        "data": b64encode(pdf).decode(),
        "size": len(pdf),
        "hash": b64encode(hashlib.sha1(pdf, usedforsecurity=False).digest()).decode(),
        "title": f"Gait report, {report.month:%B %Y}",
        "creation": issued,
    }
    return {
        "meta": {"versionId": str(report.version), "lastUpdated": issued},
        "status": report.fhir_status,
        "code": concept(local("monthly-report")),
        "subject": reference("Patient", report.patient_id),
        "effectivePeriod": whole_days(report.month, report.through, report.patient),
        "issued": issued,
        "conclusion": f"{report.conclusion} {report.revision_note}",
        "conclusionCode": [concept(local(f"verdict-{report.verdict}"))],
        "presentedForm": [attachment],
    }
