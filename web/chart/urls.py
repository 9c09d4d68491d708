from django.urls import include, path

from web.chart import care, days, patient_list, trends, walks

of_a_patient = [
    path("", trends.trends, name="patient"),
    path("days/", days.day_list, name="patient_days"),
    path("days/<int:day_id>/", days.day_page, name="day"),
    path("days/walks/<int:walk_id>/", walks.walk_page, name="walk"),
    path("care/", care.care_page, name="patient_care"),
    path("care/events/new/", care.add_event, name="add_event"),
    path("care/events/<int:event_id>/remove/", care.remove_event, name="remove_event"),
    path("care/baselines/new/", care.new_baseline, name="new_baseline"),
    path(
        "care/baselines/<int:baseline_start_id>/undo/", care.cancel_baseline, name="cancel_baseline"
    ),
    path("care/thresholds/", care.patient_thresholds, name="patient_thresholds"),
    path("care/pause/", care.pause, name="pause_monitoring"),
    path("care/resume/", care.resume, name="resume_monitoring"),
    path("care/discharge/", care.discharge, name="discharge"),
]

urlpatterns = [
    path("patients/", patient_list.patient_list, name="patients"),
    path("patients/thresholds/", care.clinic_thresholds, name="clinic_thresholds"),
    path("patients/<int:patient_id>/", include(of_a_patient)),
]
