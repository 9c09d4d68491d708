"""How a patient is monitored, and the forms that change it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from alerts import thresholds
from analytics import baselines
from common.errors import InputError
from patients import audit, events, monitoring
from patients.models import Patient
from web.access import StaffRequest, for_clinicians, for_physicians, visible_patient
from web.chart import prompts
from web.chart.forms import BaselineForm, EventForm, ReasonForm, ThresholdsForm


@for_clinicians
def care_page(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    audit.record(request.user, "care.read", patient)
    own = thresholds.overrides_of(patient)
    alerts = patient.alerts.defer("latest", "raised_on").select_related("assignee")
    context = {
        "patient": patient,
        "events": patient.events.select_related("recorded_by").reverse(),
        "baselines": baselines.baselines(patient)[::-1],
        "starts": patient.baseline_starts.select_related("started_by").order_by("-date"),
        "thresholds": [
            (each.label, own[name]) for name, each in thresholds.SETTINGS.items() if name in own
        ],
        "pauses": patient.pauses.order_by("-starts_on", "-pk"),
        "assignment": patient.assignments.select_related("device").last(),
        "page": Paginator(alerts.order_by("-date", "-pk"), 10).get_page(request.GET.get("page")),
    }
    return render(request, "chart/care.html", context)


@for_clinicians
def add_event(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    form = EventForm(_posted(request), initial={"date": patient.today()})
    action = partial(events.record_event, request.user, patient)
    return _ask(request, patient, prompts.ADD_EVENT, form, action)


@for_clinicians
def remove_event(request: StaffRequest, patient_id: int, event_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    event = get_object_or_404(patient.events, pk=event_id)
    action = partial(events.remove_event, request.user, event)
    subject = f"{event.get_kind_display()}, {event.date:%d %B %Y}"
    return _ask(
        request, patient, prompts.REMOVE_EVENT, forms.Form(_posted(request)), action, subject
    )


@for_physicians
def new_baseline(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    form = BaselineForm(_posted(request), initial={"date": patient.today()})
    action = partial(baselines.start_baseline, request.user, patient)
    return _ask(request, patient, prompts.NEW_BASELINE, form, action)


@for_physicians
def cancel_baseline(request: StaffRequest, patient_id: int, baseline_start_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    start = get_object_or_404(patient.baseline_starts, pk=baseline_start_id)
    action = partial(baselines.cancel_baseline, request.user, start)
    subject = f"From {start.date:%d %B %Y}: {start.reason}"
    return _ask(
        request, patient, prompts.CANCEL_BASELINE, forms.Form(_posted(request)), action, subject
    )


@for_physicians
def patient_thresholds(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    own, inherited = thresholds.overrides_of(patient), thresholds.clinic_thresholds()
    form = ThresholdsForm(_posted(request), own, inherited, "The clinic's")
    return _ask(
        request, patient, prompts.PATIENT_THRESHOLDS, form, _threshold_setter(request, patient)
    )


@for_physicians
def clinic_thresholds(request: StaffRequest) -> HttpResponse:
    own = thresholds.overrides_of(None)
    form = ThresholdsForm(_posted(request), own, thresholds.Thresholds(), "Default")
    return _ask(request, None, prompts.CLINIC_THRESHOLDS, form, _threshold_setter(request, None))


@for_physicians
def pause(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    if patient.state != Patient.State.MONITORED:
        return _already(request, patient)
    action = partial(monitoring.pause, request.user, patient)
    return _ask(request, patient, prompts.PAUSE, ReasonForm(_posted(request)), action)


@for_physicians
def resume(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    if patient.state == Patient.State.MONITORED:
        return _already(request, patient)
    action = partial(monitoring.resume, request.user, patient)
    return _ask(request, patient, prompts.RESUME, forms.Form(_posted(request)), action)


@for_physicians
def discharge(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    if patient.state == Patient.State.DISCHARGED:
        return _already(request, patient)
    action = partial(monitoring.discharge, request.user, patient)
    return _ask(request, patient, prompts.DISCHARGE, ReasonForm(_posted(request)), action)


def _ask(
    request: StaffRequest,
    patient: Patient | None,
    prompt: prompts.Prompt,
    form: forms.Form,
    action: Callable[..., object],
    subject: str = "",
) -> HttpResponse:
    """Show a form, and once it is valid hand its values to `action`."""
    back = reverse("patient_care", args=[patient.pk]) if patient else reverse("patients")
    if form.is_valid():
        try:
            action(**form.cleaned_data)
        except InputError as error:
            form.add_error(None, str(error))
        else:
            messages.success(request, prompt.done)
            return redirect(back)
    if patient:
        audit.record(request.user, "care.read", patient)
    context = {"patient": patient, "prompt": prompt, "form": form, "back": back, "subject": subject}
    return render(request, "chart/ask.html", context, status=400 if form.errors else 200)


def _posted(request: StaffRequest) -> Any:
    return request.POST if request.method == "POST" else None


def _threshold_setter(request: StaffRequest, patient: Patient | None) -> Callable[..., None]:
    return lambda **values: thresholds.set_thresholds(request.user, patient, values)


def _already(request: StaffRequest, patient: Patient) -> HttpResponse:
    messages.warning(request, f"Nothing was changed: this patient is already {patient.state}.")
    return redirect("patient_care", patient.pk)
