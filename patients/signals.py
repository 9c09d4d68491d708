"""How later layers hear of changes here. Each is sent inside the transaction that made it."""

from django.dispatch import Signal

# patient, start, end (None if open): the samples of this span have changed hands or body site,
# or fall into other local days.
ownership_changed = Signal()

# patient: their wear plan, state or pauses have changed.
monitoring_changed = Signal()

# patient: another team now cares for them.
team_changed = Signal()
