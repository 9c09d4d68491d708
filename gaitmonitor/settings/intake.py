"""Limits on what devices may send, and the MQTT bridge."""

from gaitmonitor.settings.environment import text, whole_number

_MB = 1024**2

INTAKE_MAX_BODY_BYTES = whole_number("GAITMONITOR_MAX_BODY_MB", 32, least=1) * _MB  # as sent
INTAKE_MAX_JSON_BYTES = (
    whole_number("GAITMONITOR_MAX_JSON_MB", 32, least=1) * _MB
)  # once decompressed
INTAKE_MAX_BATCH_SAMPLES = whole_number("GAITMONITOR_MAX_BATCH_SAMPLES", 500_000, least=1)
INTAKE_MAX_UPLOAD_BYTES = whole_number("GAITMONITOR_MAX_UPLOAD_MB", 8192, least=1) * _MB

# A week's backlog in one-minute batches is 10,080 requests.
INTAKE_REQUEST_BURST = whole_number("GAITMONITOR_DEVICE_BURST", 20_000, least=1)
INTAKE_REQUESTS_PER_S = whole_number("GAITMONITOR_DEVICE_REQUESTS_PER_S", 10, least=1)

MQTT_URL = text("MQTT_URL")
MQTT_CA_FILE = text("MQTT_CA_FILE")
MQTT_CLIENT_ID = text("MQTT_CLIENT_ID", "gaitmonitor-bridge")
