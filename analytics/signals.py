from django.dispatch import Signal

# patient_id, date: a day's results were written or removed, or a baseline that starts on it was
# set or undone. Sent under the patient's lock.
day_changed = Signal()
