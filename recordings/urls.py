from django.contrib.auth.decorators import login_not_required
from django.urls import path

from recordings.intake.views import SamplesView, SensorLoggerView

urlpatterns = [
    path("api/v1/samples", login_not_required(SamplesView.as_view()), name="samples"),
    path(
        "api/v1/sensor-logger/<str:token>",
        login_not_required(SensorLoggerView.as_view()),
        name="sensor_logger",
    ),
]
