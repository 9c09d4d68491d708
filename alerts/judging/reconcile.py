"""Bringing a patient's stored alerts into line with the episodes that the rule finds.

Each night, for each kind that the rule raises:

1. An episode whose alert a person has resolved is dropped, unless it has got worse since.
2. The other episodes are matched with the alerts that nobody has resolved.
3. An alert without an episode is withdrawn, if it was the data that changed.
4. An alert with an episode takes its date and its latest findings.
5. An episode without an alert raises one, or brings back the one that the service closed.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any

from alerts import kinds, raising
from alerts.kinds import Party
from alerts.models import Alert, Kind, Outcome, State
from alerts.rule import Episode, PatientHistory, Thresholds, episodes_of
from alerts.rule.episodes import seen_through
from alerts.rule.settings import stored
from patients.models import Patient

# A key of Alert.latest: the last day of the evidence that was there when someone took the alert.
SEEN = "seen_through"


@dataclass(frozen=True)
class AlertReconciler:
    patient: Patient
    history: PatientHistory
    thresholds: Thresholds
    # The days up to here were first judged under other thresholds or another algorithm. Nothing
    # is raised or dated again among them, or each change of settings would bring a flood.
    settled_through: date
    # A silence from this day on is not raised yet: the device has only just been paired.
    awaited_from: date | None = None

    def reconcile(self, episodes: Sequence[Episode]) -> int:
        """Returns the number of new alerts."""
        own_kinds = kinds.raised_by(Party.RULE)
        rows = self.patient.alerts.filter(kind__in=own_kinds).exclude(outcome=Outcome.WITHDRAWN)
        alerts = list(rows.defer("raised_on").select_for_update(no_key=True).order_by("pk"))
        return sum(
            self._reconcile_kind(
                [episode for episode in episodes if episode.kind == kind],
                [alert for alert in alerts if alert.kind == kind],
            )
            for kind in own_kinds
        )

    def _reconcile_kind(self, episodes: list[Episode], alerts: list[Alert]) -> int:
        answered = [alert for alert in alerts if _resolved_by_a_person(alert)]
        unanswered = [alert for alert in alerts if alert not in answered]
        news = [left for episode in episodes if (left := _left_to_tell(episode, answered))]
        news = [episode for episode in news if not any(each.takes_in(episode) for each in news)]
        over = [episode for episode in news if _needs_nobody(episode, episodes, news)]
        matches = _match(news, unanswered, over)
        for alert in unanswered:
            if alert not in matches.values():
                self._withdraw_if_data_changed(alert)
        for episode, alert in matches.items():
            self._move_date(alert, episode)
            _update_findings(alert, episode)
        if self.patient.state != Patient.State.MONITORED:
            return 0
        unmatched = [each for each in news if each not in matches and not self._is_awaited(each)]
        return sum(self._raise(each, unanswered, is_over=each in over) for each in unmatched)

    def _is_awaited(self, episode: Episode) -> bool:
        return episode.kind == Kind.NO_DATA and episode.onset >= (self.awaited_from or date.max)

    def _raise(self, found: Episode, earlier: list[Alert], *, is_over: bool) -> bool:
        """False if the rule was met on settled days only."""
        episode = found.met_from(self.settled_through)
        if episode is None:
            return False
        patient, kind, day, onset = self.patient, episode.kind, episode.met_on, episode.onset
        findings = asdict(episode.last_findings()) | {"raised_on": episode.first_findings().latest}
        if is_over:
            raising.record_past_alert(patient, kind, day, onset, **findings)
            return True
        for alert in filter(_is_in_queue, earlier):
            raising.close_alert(alert, Outcome.CLEARED, "A new alert has taken its place.")
        if closed := self._closed_by_the_service(episode):
            raising.reinstate_alert(closed, onset=onset, **asdict(episode.last_findings()))
        else:
            raising.raise_alert(patient, kind, day, onset, **findings)
        return True

    def _closed_by_the_service(self, episode: Episode) -> Alert | None:
        """This episode's own alert, if a baseline or a pause closed it and was then undone."""
        same_day = self.patient.alerts.filter(kind=episode.kind, date=episode.met_on)
        closed = same_day.filter(outcome__in=[Outcome.WITHDRAWN, Outcome.CLEARED]).order_by("-pk")
        own = (each for each in closed if episode.overlaps(each.date, each.latest))
        return next((each for each in own if episode.was_shown_by(each.date, each.latest)), None)

    def _move_date(self, alert: Alert, episode: Episode) -> None:
        """Late data can move the day on which the rule was met, the onset, or a silence's end."""
        moved = (alert.date, alert.onset) != (episode.met_on, episode.onset)
        if not _is_in_queue(alert) and kinds.may_close(Party.RULE, alert.kind):
            moved |= seen_through(alert.date, alert.latest) != episode.through
        if moved and min(alert.date, episode.met_on) > self.settled_through:
            findings = episode.last_findings()
            latest = findings.latest | _seen_by_keeper(alert)
            raising.redate_alert(alert, episode.met_on, episode.onset, findings.sentence, latest)

    def _withdraw_if_data_changed(self, alert: Alert) -> None:
        """New settings never withdraw an alert, and nor does an analysis with gaps."""
        if self._analysis_has_gaps(alert):
            return
        history, thresholds = self._as_when_raised(alert)
        settings_changed = (
            thresholds != self.thresholds or history.monitoring != self.history.monitoring
        )
        if not _is_in_queue(alert):
            if settings_changed or alert.date <= self.settled_through:
                return
        elif settings_changed:
            episodes = [e for e in episodes_of(history, thresholds) if e.kind == alert.kind]
            if still_shown := _match(episodes, [alert]):
                _update_findings(alert, next(iter(still_shown)))
                return
        raising.close_alert(alert, Outcome.WITHDRAWN, _why_withdrawn(alert))

    def _analysis_has_gaps(self, alert: Alert) -> bool:
        """True if some of its days await analysis, or lost their samples before an upgrade."""
        monitoring = self.history.monitoring
        waiting = monitoring.unanalysed if monitoring else ()
        return (
            any(day <= seen_through(alert.date, alert.latest) for day in waiting)
            or alert.latest.get("algorithm_version") in self.history.versions_left_behind
        )

    def _as_when_raised(self, alert: Alert) -> tuple[PatientHistory, Thresholds]:
        """Today's data, under the wear plan and the thresholds that the alert came from."""
        history, monitoring = self.history, self.history.monitoring
        if (
            monitoring
            and alert.kind == Kind.LESS_WALKING
            and alert.latest.get("changes", {}).get("walking_s")
        ):
            # Only all-day wear gives a walking time.
            history = replace(history, monitoring=replace(monitoring, all_day=True))
        return history, stored(alert.latest.get("thresholds", {}))


def _left_to_tell(episode: Episode, answered: list[Alert]) -> Episode | None:
    """All of an episode that nobody has resolved; otherwise only what got worse afterwards."""
    shown = [alert for alert in answered if episode.was_shown_by(alert.date, alert.latest)]
    if not shown:
        return episode
    return episode.worse_than(max(seen_through(alert.date, alert.latest) for alert in shown))


def _needs_nobody(episode: Episode, episodes: list[Episode], news: list[Episode]) -> bool:
    """A silence needs nobody once it has ended. A decline does until a later one replaces it."""
    if kinds.may_close(Party.RULE, episode.kind):
        return bool(episode.ending)
    latest = max(news, key=lambda each: (each.through, each.met_on))
    return episode is not latest or any(each.through > episode.through for each in episodes)


def _match(
    episodes: list[Episode], alerts: list[Alert], over: Sequence[Episode] = ()
) -> dict[Episode, Alert]:
    """Newest first: those with the same date, and then those whose days overlap."""
    matches: dict[Episode, Alert] = {}
    free = alerts[::-1]
    for same_date_only in (True, False):
        for episode in (each for each in reversed(episodes) if each not in matches):
            candidates = (
                alert
                for alert in free
                if episode.overlaps(alert.date, alert.latest)
                and (alert.date == episode.met_on or not same_date_only)
                # A closed alert is in nobody's queue, so it can stand only for what is over.
                and (_is_in_queue(alert) or episode in over)
            )
            if alert := next(candidates, None):
                matches[episode] = alert
                free.remove(alert)
    return matches


def _update_findings(alert: Alert, episode: Episode) -> None:
    """Keep an alert in the queue current, and close it if its kind ends with its episode."""
    if not _is_in_queue(alert):
        return
    findings: dict[str, Any] = asdict(episode.last_findings())
    if episode.ending:
        findings["severity"] = min(findings["severity"], alert.severity)  # too late to wake anyone
    seen = _seen_by_keeper(alert)
    worse_than_seen = bool(
        seen and not episode.ending and episode.worse_than(date.fromisoformat(seen[SEEN]))
    )
    graver = findings["severity"] > max(alert.severity, alert.known_severity)
    if not (worse_than_seen or graver):  # either would send it back to the queue, unseen
        findings["latest"] |= seen
    if changed := {name: new for name, new in findings.items() if getattr(alert, name) != new}:
        raising.update_alert(alert, further=worse_than_seen, **changed)
    if episode.ending and kinds.may_close(Party.RULE, alert.kind):
        raising.close_alert(alert, Outcome.CLEARED, episode.ending)


def _seen_by_keeper(alert: Alert) -> dict[str, str]:
    """The SEEN entry of a decline that someone has acknowledged or snoozed. Otherwise empty."""
    if alert.is_waiting or alert.kind == Kind.NO_DATA:
        return {}
    return {SEEN: alert.latest.get(SEEN, seen_through(alert.date, alert.latest).isoformat())}


def _is_in_queue(alert: Alert) -> bool:
    return alert.state != State.RESOLVED


def _resolved_by_a_person(alert: Alert) -> bool:
    return alert.state == State.RESOLVED and alert.outcome != Outcome.CLEARED


def _why_withdrawn(alert: Alert) -> str:
    if alert.kind == Kind.NO_DATA:
        return "Data for these days arrived late, or the days are no longer monitored."
    return "The data or the baseline have changed, and no longer show this."
