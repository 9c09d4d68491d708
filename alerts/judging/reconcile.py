"""Bringing a patient's stored alerts into line with the episodes that the rule finds."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any

from alerts import raising
from alerts.models import Alert, Kind, Outcome, State
from alerts.rule import Episode, PatientHistory, Thresholds, episodes_of
from alerts.rule.episodes import seen_through
from alerts.rule.settings import stored
from patients.models import Patient

SEEN = "seen_through"  # a key of Alert.latest


@dataclass(frozen=True)
class AlertReconciler:
    patient: Patient
    history: PatientHistory
    thresholds: Thresholds
    settled_through: date  # see Standing

    def reconcile(self, episodes: Sequence[Episode]) -> int:
        """Returns the number of new alerts."""
        standing = self.patient.alerts.exclude(outcome=Outcome.WITHDRAWN)
        alerts = list(standing.defer("raised_on").select_for_update(no_key=True).order_by("pk"))
        return sum(
            self._reconcile_kind(
                [episode for episode in episodes if episode.kind == kind],
                [alert for alert in alerts if alert.kind == kind],
            )
            for kind in Kind
        )

    def _reconcile_kind(self, episodes: list[Episode], alerts: list[Alert]) -> int:
        answered = [a for a in alerts if a.state == State.RESOLVED and a.outcome != Outcome.CLEARED]
        ours = [alert for alert in alerts if alert not in answered]
        wanted = [news for episode in episodes if (news := _unanswered(episode, answered))]
        past = [episode for episode in wanted if _is_past(episode, episodes[-1])]
        paired = _pair(wanted, ours, past)
        for alert in ours:
            if alert not in paired.values():
                self._review_unsupported(alert)
        for episode, alert in paired.items():
            self._redate(alert, episode)
            _follow(alert, episode)
        if self.patient.state != Patient.State.MONITORED:
            return 0
        unpaired = [episode for episode in wanted if episode not in paired]
        return sum(self._raise(episode, ours, is_past=episode in past) for episode in unpaired)

    def _raise(self, found: Episode, alerts: list[Alert], *, is_past: bool) -> bool:
        episode = found.met_from(self.settled_through)
        if episode is None:
            return False
        patient, kind, day, onset = self.patient, episode.kind, episode.met_on, episode.onset
        findings = asdict(episode.last_findings()) | {"raised_on": episode.first_findings().latest}
        if is_past:
            raising.record_past_alert(patient, kind, day, onset, **findings)
            return True
        for alert in filter(_is_unresolved, alerts):
            raising.close_alert(alert, Outcome.CLEARED, "A new alert has taken its place.")
        raising.raise_alert(patient, kind, day, onset, **findings)
        return True

    def _redate(self, alert: Alert, episode: Episode) -> None:
        moved = (alert.date, alert.onset) != (episode.met_on, episode.onset)
        if not _is_unresolved(alert) and episode.kind == Kind.NO_DATA:  # `_follow` leaves these be
            moved |= seen_through(alert.date, alert.latest) != episode.through
        if moved and min(alert.date, episode.met_on) > self.settled_through:
            findings = episode.last_findings()
            latest = findings.latest | _put_aside(alert)
            raising.redate_alert(alert, episode.met_on, episode.onset, findings.sentence, latest)

    def _review_unsupported(self, alert: Alert) -> None:
        """Only the data can withdraw an alert: not new settings, nor an analysis with gaps."""
        history, monitoring = self.history, self.history.monitoring
        waiting = monitoring.unanalysed if monitoring else ()
        if any(day <= seen_through(alert.date, alert.latest) for day in waiting):
            return
        # Some of its days lost their samples before a new algorithm came, and count no longer.
        if alert.latest.get("algorithm_version") in history.versions_left_behind:
            return
        its_thresholds = stored(alert.latest.get("thresholds", {}))
        if monitoring and alert.kind == Kind.LESS_WALKING:  # raised under no other wear plan
            history = replace(history, monitoring=replace(monitoring, all_day=True))
        settings_changed = (its_thresholds, history.monitoring) != (self.thresholds, monitoring)
        if not _is_unresolved(alert):
            if settings_changed or alert.date <= self.settled_through:
                return
        elif settings_changed:
            episodes = [e for e in episodes_of(history, its_thresholds) if e.kind == alert.kind]
            if paired := _pair(episodes, [alert]):
                _follow(alert, next(iter(paired)))
                return
        raising.close_alert(alert, Outcome.WITHDRAWN, _why_withdrawn(alert))


def _unanswered(episode: Episode, answered: list[Alert]) -> Episode | None:
    """What is left to tell of an episode, given the alerts that people have resolved."""
    shown = [alert for alert in answered if episode.was_shown_by(alert.date, alert.latest)]
    seen = [seen_through(alert.date, alert.latest) for alert in shown]
    return episode.worse_than(max(seen)) if seen else episode


def _is_past(episode: Episode, newest: Episode) -> bool:
    """Whether it needs nobody's attention. A decline does until a later one takes its place."""
    if episode.kind == Kind.NO_DATA:
        return bool(episode.ending)
    return episode.through < newest.through


def _pair(
    episodes: list[Episode], alerts: list[Alert], past: Sequence[Episode] = ()
) -> dict[Episode, Alert]:
    """By date or, where late data have moved it, by overlap, newest first."""
    paired: dict[Episode, Alert] = {}
    free = alerts[::-1]
    for same_date_only in (True, False):
        for episode in reversed(episodes):
            for alert in () if episode in paired else free:
                if same_date_only and alert.date != episode.met_on:
                    continue
                # A cleared alert is in nobody's queue, so it can stand only for the past.
                can_stand = episode in past or _is_unresolved(alert)
                if can_stand and episode.overlaps(alert.date, alert.latest):
                    paired[episode] = alert
                    free.remove(alert)
                    break
    return paired


def _follow(alert: Alert, episode: Episode) -> None:
    """A decline stays in the queue even when it is over, until a person has seen it."""
    if not _is_unresolved(alert):
        return
    clears = episode.ending and episode.kind == Kind.NO_DATA
    findings: dict[str, Any] = asdict(episode.last_findings())
    if episode.ending:
        findings["severity"] = min(findings["severity"], alert.severity)  # too late to wake anyone
    aside = _put_aside(alert)
    lasting = aside and not episode.ending
    further = bool(lasting and episode.worse_than(date.fromisoformat(aside[SEEN])))
    if not further and findings["severity"] <= max(alert.severity, alert.known_severity):
        findings["latest"] |= aside
    if changed := {name: new for name, new in findings.items() if getattr(alert, name) != new}:
        raising.update_alert(alert, further=further, **changed)
    if clears:
        raising.close_alert(alert, Outcome.CLEARED, episode.ending)


def _put_aside(alert: Alert) -> dict[str, str]:
    """For the evidence of a decline in hand or snoozed: the last day of what its keeper saw."""
    if alert.is_waiting or alert.kind == Kind.NO_DATA:
        return {}
    return {SEEN: alert.latest.get(SEEN, seen_through(alert.date, alert.latest).isoformat())}


def _is_unresolved(alert: Alert) -> bool:
    return alert.state != State.RESOLVED


def _why_withdrawn(alert: Alert) -> str:
    if alert.kind == Kind.NO_DATA:
        return "Data for these days arrived late, or the days are no longer monitored."
    return "The data or the baseline have changed, and no longer show this."
