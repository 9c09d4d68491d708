from django.urls import path

from web.reports.cohort.views import cohort_view

urlpatterns = [
    path("cohort/", cohort_view, name="cohort"),
    path("cohort/pdf/", cohort_view, {"form": "pdf"}, name="cohort_pdf"),
    path("cohort/csv/", cohort_view, {"form": "csv"}, name="cohort_csv"),
]
