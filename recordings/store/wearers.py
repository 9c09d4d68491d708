from datetime import UTC, date, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.times import from_us


class Wearer(NamedTuple):
    patient_id: int
    zone: tzinfo
    site: str
    start_us: int
    end_us: int

    def within(self, t_us: NDArray[np.int64]) -> int:
        first, after = t_us.searchsorted((self.start_us, self.end_us))
        return int(after - first)


class Wearers(NamedTuple):
    """Who had a device, and when. True for as long as the device's lock is held."""

    all: list[Wearer]  # the earliest first

    def nearest(self, t_us: int) -> Wearer | None:
        """The wearer at that time; failing that the one before, or else the first."""
        started = [wearer for wearer in self.all if wearer.start_us <= t_us]
        return started[-1] if started else next(iter(self.all), None)

    def day(self, t_us: int) -> date:
        wearer = self.nearest(t_us)
        return from_us(t_us).astimezone(wearer.zone if wearer else UTC).date()

    def unassigned(self, t_us: NDArray[np.int64]) -> int:
        """How many of these ordered times belong to nobody."""
        return len(t_us) - sum(wearer.within(t_us) for wearer in self.all)

    def days_of(self, t_us: NDArray[np.int64]) -> list[tuple[int, date]]:
        """Each patient and day of these ordered times, which lie within one quarter of an hour."""
        return [
            (wearer.patient_id, from_us(t_us[0]).astimezone(wearer.zone).date())
            for wearer in self.all
            if wearer.within(t_us)
        ]
