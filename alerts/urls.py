from django.urls import path

from alerts.pages.alert import act, alert_page
from alerts.pages.forms import FORMS
from alerts.pages.notifications import notifications
from alerts.pages.queue import queue

urlpatterns = [
    path("alerts/", queue, name="queue"),
    path("alerts/notifications/", notifications, name="notifications"),
    path("alerts/<int:alert_id>/", alert_page, name="alert"),
    *(
        path(f"alerts/<int:alert_id>/{form.name}/", act, {"form_class": form}, f"alert_{form.name}")
        for form in FORMS
    ),
]
