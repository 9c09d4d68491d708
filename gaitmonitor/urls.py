from django.urls import include, path

from gaitmonitor.views import home

urlpatterns = [
    path("", home, name="home"),
    path("", include("gaitmonitor.accounts.urls")),
    path("", include("gaitmonitor.api.urls")),
    path("", include("gaitmonitor.administration.urls")),
    path("", include("gaitmonitor.operations.urls")),
    path("", include("recordings.urls")),
    path("", include("alerts.urls")),
    path("", include("reports.chart.urls")),
    path("", include("reports.monthly.urls")),
    path("", include("reports.cohort.urls")),
    path("", include("reports.exports.urls")),
    path("", include("reports.fhir.urls")),
    path("", include("reports.walktests.urls")),
]
