from django.urls import path

from web.queue.alert import act, alert_page
from web.queue.forms import FORMS
from web.queue.notifications import notifications
from web.queue.queue import queue

urlpatterns = [
    path("alerts/", queue, name="queue"),
    path("alerts/notifications/", notifications, name="notifications"),
    path("alerts/<int:alert_id>/", alert_page, name="alert"),
    *(
        path(f"alerts/<int:alert_id>/{form.name}/", act, {"form_class": form}, f"alert_{form.name}")
        for form in FORMS
    ),
]
