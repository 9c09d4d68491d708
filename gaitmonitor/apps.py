from django.apps import AppConfig


class GaitmonitorConfig(AppConfig):
    name = "gaitmonitor"

    def ready(self) -> None:
        import gaitmonitor.celery  # noqa: F401 (binds every app's tasks to our broker)
