from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, date, datetime, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from common.times import from_us, to_us
from recordings import sql
from recordings.models.pending import marking


class Wearer(NamedTuple):
    patient_id: int
    zone: tzinfo
    site: str
    start_us: int
    end_us: int

    def count(self, t_us: NDArray[np.int64]) -> int:
        first, after = np.searchsorted(t_us, [self.start_us, self.end_us])
        return int(after - first)


class Wearers:
    """Who had a device, and when. True for as long as the device's lock is held."""

    def __init__(self, device_id: int) -> None:
        rows = sql.run(
            "SELECT patient_id, timezone, site, starts_at, ends_at FROM patients_assignment "
            "JOIN patients_patient ON patients_patient.id = patient_id "
            "WHERE device_id = %s ORDER BY starts_at",
            [device_id],
        )
        self._all = [
            Wearer(patient_id, ZoneInfo(zone), site, to_us(start), to_us(end) if end else 2**62)
            for patient_id, zone, site, start, end in rows
        ]

    def nearest(self, t_us: int) -> Wearer | None:
        """The wearer at that time; failing that the one before, or else the first."""
        started = [wearer for wearer in self._all if wearer.start_us <= t_us]
        return started[-1] if started else next(iter(self._all), None)

    def day(self, moment: datetime) -> date:
        wearer = self.nearest(to_us(moment))
        return moment.astimezone(wearer.zone if wearer else UTC).date()

    def unassigned(self, t_us: NDArray[np.int64]) -> int:
        """How many of these ordered times belong to nobody."""
        return len(t_us) - sum(wearer.count(t_us) for wearer in self._all)

    def markings(self, quarters: Iterable[NDArray[np.int64]]) -> list[sql.Write]:
        """Reopen the days of these ordered times, each array within one quarter of an hour."""
        days = defaultdict(set)
        for t_us in quarters:
            for wearer in self._all:
                if wearer.count(t_us):
                    days[wearer.patient_id].add(from_us(t_us[0]).astimezone(wearer.zone).date())
        return [marking(patient_id, days[patient_id]) for patient_id in sorted(days)]
