"""The cohort as a page, a PDF and a CSV file."""

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render

from patients import audit
from reports.cohort.printing import print_cohort
from reports.cohort.results import COLUMNS, Cohort
from reports.cohort.spreadsheet import write_cohort
from web.access import StaffRequest, for_clinicians
from web.reports.cohort.forms import CohortFilter
from web.reports.downloads import download

PAGE_SIZE = 100


@for_clinicians
def cohort_view(request: StaffRequest, form: str = "page") -> HttpResponse:
    filters = CohortFilter(request.user, request.GET)
    if not filters.is_valid():
        return render(request, "reports/cohort/cohort.html", {"filters": filters}, status=400)
    cohort = filters.cohort()
    _audit(request, cohort, form)
    filename = f"cohort-{cohort.index.field}.{form}"
    if form == "pdf":
        return download("application/pdf", filename, print_cohort(cohort, filters.in_words()))
    if form == "csv":
        response = download("text/csv; charset=utf-8", filename, "\N{BOM}".encode())  # for Excel
        write_cohort(response, cohort)
        return response
    page = Paginator(cohort.members, PAGE_SIZE).get_page(request.GET.get("page"))
    context = {"filters": filters, "cohort": cohort, "page": page, "columns": COLUMNS}
    return render(request, "reports/cohort/cohort.html", context)


def _audit(request: StaffRequest, cohort: Cohort, form: str) -> None:
    action = "cohort.read" if form == "page" else "cohort.exported"
    patients = [member.patient.pk for member in cohort.members]
    audit.record(request.user, action, patients=patients, index=cohort.index.field, form=form)
