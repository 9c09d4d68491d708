import signal
from typing import Any

from django.conf import settings

from common import commands
from recordings.intake.bridge import Bridge, configured_broker


class Command(commands.DatabaseCommand):
    help = "Store what devices publish to the broker at MQTT_URL, until stopped."

    def run(self, **options: Any) -> commands.Result:
        bridge = Bridge(configured_broker(), settings.MQTT_CLIENT_ID)
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: bridge.stopping.set())
        bridge.run()
        return {}
