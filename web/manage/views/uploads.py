"""Files from devices that do not send by themselves."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from patients.models import Device
from recordings.imports import coverage, store_upload, withdraw_import
from recordings.models import Import
from web.access import StaffRequest, for_admins
from web.forms import posted, refusals_shown
from web.manage.forms.devices import UploadForm
from web.manage.pages import ask, finished


@for_admins
def upload(request: StaffRequest, device_id: int) -> HttpResponse:
    device = get_object_or_404(Device, pk=device_id)
    form = UploadForm(posted(request), request.FILES or None)
    if form.is_valid():
        with refusals_shown(form, "file"):
            options = dict(form.cleaned_data)
            stored = store_upload(request.user, device, options.pop("file"), options)
            return redirect("import", stored.pk)
    return render(request, "manage/upload.html", {"form": form, "device": device})


@for_admins
def progress(request: StaffRequest, import_id: int) -> HttpResponse:
    record = get_object_or_404(Import.objects.select_related("device", "made_by"), pk=import_id)
    context: dict[str, Any] = {"import": record}
    if record.state == Import.State.WITHDRAWN:
        context["what_is_left"] = coverage.what_is_left(record)
    elif record.state == Import.State.DONE:
        context["warnings"] = coverage.present_warnings(record)
    return render(request, "manage/import.html", context)


@for_admins
def withdraw(request: StaffRequest, import_id: int) -> HttpResponse:
    record = get_object_or_404(Import, pk=import_id)
    back = reverse("device", args=[record.device_id])

    def undo() -> HttpResponse:
        withdraw_import(request.user, record)
        return finished(request, f"The file is withdrawn. {coverage.what_is_left(record)}", back)

    return ask(
        request,
        forms.Form(posted(request)),
        undo,
        title="Withdraw this file?",
        subject=record.file_name,
        text="Its samples are removed, unless they also came another way, "
        "and their days are analysed again.",
        button="Withdraw the file",
        back=back,
        danger=True,
    )
