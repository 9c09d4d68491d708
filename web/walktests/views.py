from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from analytics.models.walk_tests import Kind, WalkTest
from analytics.walktests import actions
from common.errors import InputError
from patients import audit
from patients.models import Patient
from reports.walktests.summaries import sentence, summary
from reports.walktests.wording import PURPOSES
from web.access import StaffRequest, for_clinicians, visible_patient
from web.walktests import details, smoothness
from web.walktests.forms import WalksForm, WithdrawalForm


@for_clinicians
def listing(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    tests = list(patient.walk_tests.standing())
    return _page(
        request,
        patient,
        "list",
        kinds=[(kind, *purpose) for kind, purpose in PURPOSES.items()],
        tests=[summary(test, tests) for test in reversed(tests)],
        withdrawn=patient.walk_tests.exclude(withdrawn_at=None).defer("results").reverse(),
        **details.daily(patient, tests),
    )


@for_clinicians
def result(request: StaffRequest, patient_id: int, test_id: int) -> HttpResponse:
    test = _visible_test(request, patient_id, test_id)
    tests = list(test.patient.walk_tests.standing().filter(kind=test.kind))
    if test.kind == Kind.SMOOTHNESS:
        shown = smoothness.context(test, tests, request.GET.get("against", ""))
    else:
        shown = (details.bouts if test.kind == Kind.BOUTS else details.pace)(test, tests)
    files = test.recordings.values_list("file_name", flat=True)
    shown |= {"sentence": sentence(test, tests), "files": list(dict.fromkeys(files))}
    return _page(request, test.patient, test.kind, test, **shown)


@for_clinicians
def new(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    if (kind := request.GET.get("kind", Kind.SMOOTHNESS)) not in Kind.values:
        raise Http404
    form = WalksForm(request, patient, kind)
    if form.is_valid() and (takes := form.read_takes()):
        site = form.cleaned_data["site"]
        try:
            test = actions.make_test(request.user, patient, kind, site, takes, **form.details())
            return redirect("walk_test", patient.pk, test.pk)
        except InputError as error:
            form.add_error(None, str(error))
    return _page(request, patient, "new", form=form, kind=Kind(kind))


@for_clinicians
def add_site(request: StaffRequest, patient_id: int, test_id: int) -> HttpResponse:
    test = _visible_test(request, patient_id, test_id)
    if test.kind != Kind.PACE:
        return redirect("walk_test", patient_id, test_id)
    form = WalksForm(request, test.patient, test.kind, [s["site"] for s in test.results["sites"]])
    if form.is_valid() and (takes := form.read_takes()):
        try:
            actions.add_site(request.user, test, form.cleaned_data["site"], takes)
            return redirect("walk_test", patient_id, test_id)
        except InputError as error:
            form.add_error(None, str(error))
    return _page(request, test.patient, "new", test, form=form, kind=Kind.PACE)


@for_clinicians
def withdraw(request: StaffRequest, patient_id: int, test_id: int) -> HttpResponse:
    test = _visible_test(request, patient_id, test_id)
    form = WithdrawalForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            actions.withdraw_test(request.user, test, form.cleaned_data["reason"])
            messages.success(request, f"{test.patient.label}: The test is withdrawn.")
            return redirect("walk_tests", patient_id)
        except InputError as error:
            form.add_error(None, str(error))
    return _page(request, test.patient, "withdraw", test, form=form)


def _visible_test(request: StaffRequest, patient_id: int, test_id: int) -> WalkTest:
    return get_object_or_404(visible_patient(request, patient_id).walk_tests, pk=test_id)


def _page(
    request: StaffRequest, patient: Patient, name: str, test: WalkTest | None = None, **shown: Any
) -> HttpResponse:
    audit.record(request.user, "walk_tests.read", patient, **({"test": test.pk} if test else {}))
    status = 400 if "form" in shown and shown["form"].errors else 200
    shown |= {"patient": patient, "test": test}
    return render(request, f"walktests/{name}.html", shown, status=status)
