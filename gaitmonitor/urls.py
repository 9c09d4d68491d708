from django.urls import include, path

urlpatterns = [
    path("", include("web.urls")),
    path("", include("recordings.urls")),
    path("", include("gaitmonitor.operations.urls")),
]
