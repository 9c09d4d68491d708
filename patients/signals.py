"""How higher packages hear of changes here. Each is sent under the patient's lock."""

from django.dispatch import Signal

# patient, start, end (None if open): the samples of this span must be analysed again. They have
# changed hands or gone, or the body site, device model, time zone or height has changed.
ownership_changed = Signal()

# patient, fields: the names of those that have changed, such as "state" or "team".
patient_changed = Signal()
