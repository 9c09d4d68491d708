from django.contrib import messages
from django.http import HttpResponseBase, StreamingHttpResponse
from django.shortcuts import render
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_POST

from common.errors import InputError
from patients import audit
from recordings.device_health import left_out_warnings
from reports.exports import actions
from web.access import StaffRequest, for_clinicians, for_physicians, visible_patient
from web.reports.exports.forms import PatientExportForm, ResearchForm


@for_clinicians
def patient_exports(request: StaffRequest, patient_id: int) -> HttpResponseBase:
    patient = visible_patient(request, patient_id)
    form = PatientExportForm(patient, request.POST if request.method == "POST" else None)
    if form.is_valid():
        export = actions.OF_A_SPAN[form.cleaned_data["kind"]]
        return _download(export(request.user, patient, form.span()))
    audit.record(request.user, "exports.read", patient)
    for warning in left_out_warnings(patient):
        messages.warning(request, warning)
    context = {"patient": patient, "form": form, "waiting": patient.pending_days.count()}
    return render(request, "reports/exports/patient.html", context)


@for_physicians
@require_POST
def everything(request: StaffRequest, patient_id: int) -> HttpResponseBase:
    return _download(actions.export_everything(request.user, visible_patient(request, patient_id)))


@for_physicians
def research(request: StaffRequest) -> HttpResponseBase:
    form = ResearchForm(request.user, request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            return _download(actions.export_research(request.user, form.patients(), form.span()))
        except InputError as error:
            form.add_error(None, str(error))
    return render(request, "reports/exports/research.html", {"form": form})


def _download(export: actions.Export) -> StreamingHttpResponse:
    headers = {
        "Content-Disposition": content_disposition_header(True, export.filename),
        "X-Accel-Buffering": "no",  # or nginx spools the patient's data to its disk
    }
    return StreamingHttpResponse(export.stream, content_type=export.content_type, headers=headers)
