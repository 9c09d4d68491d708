"""Files from devices that do not send by themselves."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from patients.models import Device
from recordings.imports import store_upload, withdraw_import
from recordings.models import Import
from web.access import StaffRequest, for_admins
from web.forms import posted, refusals_shown
from web.manage.forms.devices import UploadForm
from web.manage.pages import confirm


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
    return render(request, "manage/import.html", {"import": record})


@for_admins
def withdraw(request: StaffRequest, import_id: int) -> HttpResponse:
    record = get_object_or_404(Import, pk=import_id)
    return confirm(
        request,
        lambda: withdraw_import(request.user, record),
        title="Withdraw this file?",
        subject=record.file_name,
        text="Its samples are removed, unless they also came another way, "
        "and their days are analysed again.",
        button="Withdraw the file",
        done="The file is withdrawn.",
        back=reverse("device", args=[record.device_id]),
    )
