"""What storing needs to know of a device, read once for a whole transaction."""

from collections.abc import Collection
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from common.times import to_us
from recordings import sql
from recordings.models import Block
from recordings.store.blocks import quarter_of
from recordings.store.wearers import Wearer, Wearers

# PostgreSQL would plan these statements afresh each time, which takes longer than running them.
_STATES = """
    SELECT device.id, newest_us, coalesce(warning, ''),
        EXISTS (SELECT FROM recordings_damagedblock WHERE device_id = device.id),
        patient_id, timezone, site, starts_at, ends_at,
        set_config('plan_cache_mode', 'force_generic_plan', true)
    FROM json_to_recordset(%s::json) AS device (id bigint)
    LEFT JOIN LATERAL (
        SELECT * FROM recordings_deviceclock WHERE device_id = device.id LIMIT 1) AS clock ON true
    LEFT JOIN LATERAL (
        SELECT patient_id, site, starts_at, ends_at,
            (SELECT timezone FROM patients_patient WHERE id = patient_id)
        FROM patients_assignment WHERE device_id = device.id ORDER BY starts_at) AS worn ON true
"""


@dataclass
class DeviceState:
    """True for as long as the device's lock is held."""

    id: int
    newest_us: int  # no stored sample is later
    clock_warning: str
    has_damage: bool
    wearers: Wearers


def states_of(device_ids: Collection[int]) -> dict[int, DeviceState]:
    states: dict[int, DeviceState] = {}
    for row in sql.run(_STATES, [sql.rows({"id": each} for each in device_ids)]):
        device_id, newest_us, warning, has_damage, patient_id, zone, site, start, end, _ = row
        if device_id not in states:
            newest_us = _newest_stored_us(device_id) if newest_us is None else newest_us
            states[device_id] = DeviceState(device_id, newest_us, warning, has_damage, Wearers([]))
        if patient_id:
            span_us = to_us(start), to_us(end) if end else 2**62
            states[device_id].wearers.all.append(Wearer(patient_id, ZoneInfo(zone), site, *span_us))
    for state in states.values():
        state.wearers.all.sort(key=lambda wearer: wearer.start_us)
    return states


def _newest_stored_us(device_id: int) -> int:
    """For a device that has stored nothing since an upgrade or a restore."""
    own = Block.objects.filter(device=device_id)
    if not (start := own.order_by("-start").values_list("start", flat=True).first()):
        return 0
    return to_us(max(own.filter(start__gte=quarter_of(start)).values_list("last", flat=True)))
