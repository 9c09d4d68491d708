"""Episodes of decline, in how a patient walks or in how much."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alerts.rule import wording
from alerts.rule.episodes import HIGH, LOW, MEDIUM, Episode, Findings
from alerts.rule.nights import Nights, first_true
from alerts.rule.settings import Thresholds
from analytics.gait.change import Change, Stretch
from analytics.gait.change.series import Series, smallest_shift
from analytics.gait.change.summaries import RECENT_DAYS
from analytics.gait.change.tracks import MIDDLE, MIN_RECENT_DAYS, SMALLEST_PERCENT, Gain, Track
from analytics.gait.change.variability import Measure

# Sizes are multiples of the smallest change that matters. Days are measured days.
MEDIUM_SIZE, HIGH_SIZE = 1.5, 3
SHOWN_DAYS = 14
SEEN_DAYS = 7  # these stand for what a clinician saw when they resolved an alert
CERTAINTIES = {"almost certain": 1 - 1e-6, "very likely": 1 - 1e-4, "likely": 0.975}


@dataclass(frozen=True, eq=False)
class Decline(Episode):
    stretch: Stretch
    nights: Nights
    sizes: NDArray[np.float64]  # Nights.met_size
    start: int  # the positions of `onset`, `met_on` and `through` among the track's days
    night: int
    end: int
    recovered: bool
    further: bool = False  # than an alert that was resolved

    @property
    def lapsed(self) -> bool:
        """Whether it dates from before a long gap, and the few days since do not bear it out."""
        back = self.nights.track.after_absence(self.end)
        return self.end + 1 - back < MIDDLE.days and not self.sizes[:, back : self.end + 1].any()

    def first_findings(self) -> Findings:
        return self._findings(self.night)

    def last_findings(self) -> Findings:
        night = self.end
        while night + 1 - (back := self.nights.track.after_absence(night)) < MIN_RECENT_DAYS:
            night = back - 1  # too few days since a long gap to give figures
        findings = self._findings(night)
        if self.recovered:
            sentence = f"{self._subject()} worsened from {wording.day(self.onset)}. {self.ending}"
            return replace(findings, sentence=sentence, severity=LOW, certainty="")
        return replace(findings, sentence=f"{findings.sentence} {self.ending}".strip())

    def met_from(self, day: date) -> "Decline | None":
        first = max(self.nights.track.days_before(day), self.night)
        if not self.ending and (day - self.through).days < RECENT_DAYS:
            first = min(first, self.end)  # the days since have data, but no measured walk
        night = first_true(self.sizes[:, first : self.end + 1].any(axis=0), offset=first)
        if night is None:
            return None
        return replace(self, night=night, met_on=self.nights.track.day(night))

    def was_shown_by(self, raised: date, evidence: dict[str, Any]) -> bool:
        """Not if the days behind the alert have been replaced, as when a watch was mixed up."""
        if not self.overlaps(raised, evidence):
            return False
        track = self.nights.track
        basis = evidence.get("algorithm_version"), evidence.get("baseline", {}).get("first")
        if basis != (self.stretch.label("algorithm_version"), track.day(0).isoformat()):
            return True  # its figures cannot be compared with these
        first, last = (date.fromisoformat(evidence["recent"][end]) for end in ("first", "last"))
        days = track.days_before(first), track.days_before(last + timedelta(1)) - 1
        if days[0] > days[1]:
            return True
        changes = track.changes(*days)
        return not any(
            abs(np.log(now.recent / shown["recent"]))
            >= smallest_shift(percent, track.series[field].measure.worse)
            for field, percent in SMALLEST_PERCENT.items()
            if (now := changes.get(field)) and (shown := evidence["changes"].get(field))
        )

    def worse_than(self, seen: date) -> "Decline | None":
        """The same rule, against the days on which the clinician decided as well."""
        track = self.nights.track
        after = int(np.searchsorted(track.dates, np.datetime64(seen), side="right"))
        after = max(after, self.night + 1)
        if after > self.end:
            return None
        first = max(self.start, after - SEEN_DAYS)
        nights = Nights(
            self._track_from(first, after), self.nights.percents, self.thresholds.certainty_percent
        )
        sizes = nights.met_size() * (self.sizes[:, first : self.end + 1] > 0)
        if (night := first_true(sizes.any(axis=0))) is None:
            return None
        start, night = first + nights.onset(sizes, night, 0), first + night
        onset, met_on = track.day(start), track.day(night)
        return replace(self, onset=onset, met_on=met_on, start=start, night=night, further=True)

    def _track_from(self, first: int, after: int) -> Track:
        """A track whose baseline is the days from `first`, with the patient's own variability."""
        track, days = self.nights.track, slice(first, self.end + 1)
        series = {}
        for field in self.nights.fields:
            whole = track.series[field]
            usual = whole.usual.at(track.length(self.start, self.end))
            own = float(usual.sd), float(usual.correlation), float(usual.freedom)
            series[field] = Series(whole.logs[days], Measure(whole.measure.worse, *own))
        return Track(track.dates[days], series, shortest=after - first, longest=2 * SEEN_DAYS)

    def _findings(self, night: int) -> Findings:
        lost = self.nights.gains_lost(self.sizes, self.night, night)
        track = replace(self.nights.track, gains=tuple(lost.values()))
        first = min(max(self.start, night + 1 - SHOWN_DAYS), night + 1 - MIN_RECENT_DAYS)
        first = max(first, track.after_absence(night))
        changes = track.changes(first, night)
        peaks = self.sizes[:, self.night : night + 1].max(axis=1)
        worse = self._worse(changes, peaks)
        lead = next(iter(worse), self.nights.fields[int(peaks.argmax())])
        evidence = self._evidence(
            track.day(night),
            algorithm_version=self.stretch.label("algorithm_version"),
            changes={field: asdict(c) if c else None for field, c in changes.items()},
            worse=list(worse),
            baseline=self._span(0, track.length(first, night) - 1),
            improved={field: self._span(gain.first, gain.last) for field, gain in lost.items()},
            recent=self._span(first, night),
            met=self._tests_met(night),
        )
        certainty = self._certainty(lead, first, night)
        return Findings(self._sentence(worse, lost), _severity(peaks), certainty, lead, evidence)

    def _worse(
        self, changes: Mapping[str, Change | None], peaks: NDArray[np.float64]
    ) -> dict[str, Change]:
        """Largest first: what met the rule and is still worse, or is clearly worse beside it."""
        found = []
        for (field, percent), peak in zip(self.nights.percents.items(), peaks, strict=True):
            if change := changes[field]:
                sign = self.nights.track.series[field].measure.worse
                size = sign * np.log1p(change.percent / 100) / smallest_shift(percent, sign)
                if size >= (0.5 if peak else 1) and (peak or change.low * change.high > 0):
                    found.append((-size, field, change))
        return {field: change for _, field, change in sorted(found)}

    def _sentence(self, worse: Mapping[str, Change], lost: Mapping[str, Gain]) -> str:
        since, usual = wording.day(self.onset), _usual(lost)
        if not worse:
            return f"{self._subject()} worsened from {since}, and is now nearer {usual}."
        lead = f"Worse again since {since}: against {usual}" if self.further else f"Since {since}"
        sentence = f"{lead}, {wording.changed(worse)}."
        if improved := [field for field in worse if field in lost]:
            names = wording.listed([wording.name(field) for field in improved]).capitalize()
            by = self.nights.track.day(max(lost[field].last for field in improved))
            sentence += (
                f" {names} had improved by {wording.day(by)}: the comparison is with that better "
                "level, not the baseline."
            )
        return sentence

    def _subject(self) -> str:
        return "Walking time" if self.nights.fields == [wording.WALKING] else "Walking"

    def _certainty(self, field: str, first: int, night: int) -> str:
        if shifts := self.nights.track.shifts(field, first, night):
            worsening = self.nights.track.series[field].measure.worse * shifts.log_ratio[0]
            for word, certainty in CERTAINTIES.items():
                if worsening >= shifts.margin(certainty)[0]:
                    return word
        return ""

    def _span(self, first: int, last: int) -> dict[str, Any]:
        days = self.nights.track.dates[[first, last]].astype(str).tolist()
        return {"first": days[0], "last": days[1], "days": last - first + 1}

    def _tests_met(self, night: int) -> list[dict[str, Any]]:
        tests = []
        for row, window in np.argwhere(self.nights.met[:, :, night]):
            field, first = self.nights.fields[row], int(self.nights.firsts[window, night])
            if shifts := self.nights.track.shifts(field, first, night, fewest=1):
                test = {"index": field, **asdict(shifts.change())}
                tests += [test] * (test not in tests)  # two windows can hold the same days
        return tests


def declines(
    kind: str, stretch: Stretch, track: Track, percents: Mapping[str, float], thresholds: Thresholds
) -> Iterator[Decline]:
    if len(track) <= track.shortest:
        return
    nights = Nights(track, percents, thresholds.certainty_percent)
    earliest = after = track.days_before(stretch.followed_since or stretch.started)
    while True:
        sizes = nights.met_size(earliest)
        if (night := first_true(sizes[:, after:].any(axis=0), offset=after)) is None:
            return
        start, recovery = nights.onset(sizes, night, after), nights.recovery(sizes, night)
        end = len(track) - 1 if recovery is None else recovery
        usual = _usual(nights.gains_lost(sizes, night, end))
        decline = Decline(
            kind=kind,
            onset=track.day(start),
            met_on=track.day(night),
            through=track.day(end),
            ending=_ending(stretch, usual, None if recovery is None else track.day(recovery)),
            thresholds=thresholds,
            stretch=stretch,
            nights=nights,
            sizes=sizes,
            start=start,
            night=night,
            end=end,
            recovered=recovery is not None,
        )
        # After a brief loan, a baseline takes up the episode that it left unfinished.
        if recovery is None or decline.through >= stretch.started:
            yield decline
        if recovery is None:
            return
        # The days of this episode are no evidence for the next.
        earliest, after = recovery + 1 - MIDDLE.days, recovery + 1


def _usual(lost: Mapping[str, Gain]) -> str:
    return "its better level" if lost else "the baseline"


def _ending(stretch: Stretch, usual: str, recovered_on: date | None) -> str:
    if recovered_on:
        return f"It was back near {usual} by {wording.day(recovered_on)}."
    if stretch.until:
        return f"A new baseline began on {wording.day(stretch.until)}: these figures end there."
    return ""


def _severity(peaks: NDArray[np.float64]) -> int:
    """From the worst so far, so that it does not flicker from night to night."""
    if peaks.max() >= HIGH_SIZE:
        return HIGH
    return MEDIUM if peaks.max() >= MEDIUM_SIZE or np.count_nonzero(peaks) > 1 else LOW
