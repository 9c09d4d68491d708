from datetime import datetime

from patients.models import Patient
from recordings import sql
from recordings.store.blocks import quarter_of
from recordings.store.reading import spans


def has_gyroscope(patient: Patient, start: datetime | None, end: datetime | None) -> bool:
    """Whether any block of the period has one. The second byte of a block's header tells."""
    return any(
        sql.run(
            "SELECT 1 FROM recordings_block "
            "WHERE device_id = %s AND start >= %s AND start < %s AND last >= %s "
            "AND get_byte(substring(data FROM 2 FOR 1), 0) = 1 LIMIT 1",
            [device_id, quarter_of(since), until, since],
        )
        for device_id, since, until in spans(patient, start, end)
    )
