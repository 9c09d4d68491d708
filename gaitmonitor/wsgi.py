import os

from django.core.wsgi import get_wsgi_application
from django.urls import reverse

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "gaitmonitor.settings")
application = get_wsgi_application()
reverse("health")  # loads every view now, once, instead of on each process's first request
