"""ActiGraph's idle sleep: after ten still seconds the device writes no samples until it moves."""

from typing import NamedTuple

from recordings.files.source import Notes

# Longer is a device in a drawer. The limits keep a small file from yielding samples without end.
LONGEST_SLEEP_S = 86_400
MOST_SLEEP_S = 100 * 86_400

_EVENT = 3
_FELL_ASLEEP, _WOKE, _RESET = b"\x08", b"\x09", b"\x01"
_SLACK_S = 3  # real files have up to a second without samples before the event
_LONGEST_SILENCE_S = 600  # a sleeping device logs its battery every minute


class Sleep(NamedTuple):
    first_s: int
    end_s: int
    kind: int  # of the last record of samples before it
    payload: bytes


class IdleSleep:
    """Follows a log's records, and keeps the spans in which they show that the device slept.

    Without its waking event, a sleep lasts only as long as other records show that the device ran.
    """

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._found: list[Sleep] = []
        self._latest: tuple[int, int, bytes] | None = None
        self._asleep_until_s: int | None = None
        self._woke = False
        self._total_s = 0

    def samples(self, second: int, kind: int, payload: bytes) -> None:
        if self._asleep_until_s is not None:
            if 0 <= second - self._asleep_until_s <= _SLACK_S:
                self._asleep_until_s = second
            self.end(before_s=second)
        self._latest = second, kind, payload

    def other(self, second: int, kind: int, payload: bytes) -> None:
        event = payload if kind == _EVENT else b""
        if self._asleep_until_s is None:
            if event == _FELL_ASLEEP and self._latest and abs(second - self._latest[0]) <= _SLACK_S:
                self._asleep_until_s, self._woke = second, False
        elif event == _RESET:
            self.end()
        elif self._woke:
            if event == _FELL_ASLEEP and second - self._asleep_until_s <= _SLACK_S:
                self._woke = False  # too briefly to write a sample
        elif event == _WOKE:
            self._asleep_until_s, self._woke = second, True
        elif 0 <= second - self._asleep_until_s <= _LONGEST_SILENCE_S:
            self._asleep_until_s = second

    def end(self, before_s: int = 1 << 32) -> None:
        """Also at damage, which may hide a waking, at a USB connection, and at the log's end."""
        if self._latest and self._asleep_until_s is not None:
            second, kind, payload = self._latest
            slept_s = min(self._asleep_until_s, before_s) - second - 1
            kept_s = min(slept_s, LONGEST_SLEEP_S, MOST_SLEEP_S - self._total_s)
            if kept_s < slept_s:
                self._notes.warn("Idle sleep beyond a day on end, or 100 days in all, is a gap.")
            if kept_s > 0:
                self._total_s += kept_s
                self._found.append(Sleep(second + 1, second + 1 + kept_s, kind, payload))
        self._latest = self._asleep_until_s = None

    def take(self) -> list[Sleep]:
        found, self._found = self._found, []
        return found
