from django.urls import path

from web.reports.exports import views

urlpatterns = [
    path("patients/<int:patient_id>/exports/", views.patient_exports, name="patient_exports"),
    path("patients/<int:patient_id>/exports/everything/", views.everything, name="export_all"),
    path("research/", views.research, name="research_export"),
]
