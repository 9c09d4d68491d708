import os

from celery import Celery, signals
from kombu.transport import TRANSPORT_ALIASES

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "gaitmonitor.settings")

for scheme in ("redis", "rediss"):
    TRANSPORT_ALIASES[scheme] = "gaitmonitor.stack.redis_broker:Transport"

app = Celery("gaitmonitor")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()


@signals.setup_logging.connect
def keep_djangos_logging(**kwargs: object) -> None:
    """With a receiver here, Celery leaves the handlers and formats of settings.LOGGING alone."""
