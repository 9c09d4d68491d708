from django.dispatch import Signal

# patient_id, date: a day's results were written, changed or removed. Sent inside that transaction,
# which holds `lock_patient(patient_id)`.
day_changed = Signal()
