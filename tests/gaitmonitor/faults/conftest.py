import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import psycopg
import pytest
from aiosmtpd.controller import Controller

from tests.service import new_site
from tests.support import free_port, wait_until

STORY = "from tests.gaitmonitor.faults.story import *; "

RESULTS = {
    "walks": "SELECT patient_id, start, steps, entropy, cadence_spm FROM analytics_walk",
    "days": "SELECT patient_id, date, steps, wear_s, entropy, spectrum FROM analytics_day",
    "windows": "SELECT patient_id, start, count, activity FROM analytics_window",
    "alerts": "SELECT patient_id, kind, date, onset, state, severity, sentence FROM alerts_alert",
    "reports": "SELECT patient_id, month, version, verdict, conclusion FROM reports_report",
}

# Each wait that the service would sit out, made to have passed.
TIME_PASSES = """
    UPDATE recordings_pendingday SET marked_at = marked_at - interval '1 hour',
        queued_at = queued_at - interval '1 minute'
    WHERE id IN (SELECT id FROM recordings_pendingday FOR UPDATE SKIP LOCKED);
    UPDATE reports_reportprogress SET queued_at = queued_at - interval '1 minute'
    WHERE patient_id IN (SELECT patient_id FROM reports_reportprogress FOR UPDATE SKIP LOCKED);
    UPDATE alerts_delivery SET due_at = due_at - interval '10 seconds'
    WHERE id IN (SELECT id FROM alerts_delivery WHERE state = 'pending' FOR UPDATE SKIP LOCKED)
"""
WORK_LEFT = """
    SELECT (SELECT count(*) FROM recordings_pendingday)
        + (SELECT count(*) FROM alerts_delivery WHERE state = 'pending')
        + (SELECT count(*) FROM patients_patient)
        - (SELECT count(*) FROM reports_reportprogress JOIN alerts_standing AS s USING (patient_id)
           WHERE checked_through IS NOT NULL AND s.changed_from IS NULL
               AND reports_reportprogress.changed_from IS NULL)
"""


def results(site):
    return {name: sorted(site.sql(query)) for name, query in RESULTS.items()}


@dataclass
class Story:
    unanalysed: Path  # backups
    three_nights_behind: Path
    finished: Path
    undisturbed: dict


@pytest.fixture(scope="session")
def story(tmp_path_factory):
    folder = tmp_path_factory.mktemp("story")
    backups = [folder / name for name in ("unanalysed", "behind", "finished")]

    def back_up(path):
        return f"from gaitmonitor.operations.backups import *; back_up(Path({str(path)!r})); "

    opening = f"from common.db import *; migrate_if_needed(); {STORY} open_clinic({time.time()}); "
    with new_site(outside_servers=False) as site:
        site.python(f"{opening} live(range(DAYS, 0, -1), nights=False); {back_up(backups[0])}")
    with new_site(outside_servers=False) as site:
        first_weeks = f"{opening} live(range(DAYS, 3, -1), nights=True); {back_up(backups[1])}"
        site.python(f"{first_weeks} live([3, 2, 1], nights=True)")
        site.run("nightly")
        site.run("backup", backups[2])
        undisturbed = results(site)
    assert [kind for _, kind, *_ in undisturbed["alerts"]] == ["deterioration"] * 2
    assert len(undisturbed["walks"]) >= 3 * 45
    assert len(undisturbed["reports"]) >= 3
    return Story(*backups, undisturbed)


class Mailbox:
    def __init__(self):
        self.text, self.refusing, self.refusals = "", False, 0

    async def handle_DATA(self, server, session, envelope):
        if self.refusing:
            self.refusals += 1
            return "451 Try again later"
        self.text += envelope.content.decode()
        return "250 OK"


class Trial:
    """A site with the story's samples, a mail server, and a clock that can be hurried."""

    def __init__(self, site, mailbox, undisturbed):
        self.site, self.mailbox, self._undisturbed = site, mailbox, undisturbed

    def hurry_until(self, condition, what):
        def hurried():
            with suppress(psycopg.OperationalError, psycopg.errors.ReadOnlySqlTransaction):
                self.site.sql(TIME_PASSES)
                return condition()

        wait_until(hurried, what, timeout_s=300, every_s=0.5)

    def hold_up_writing(self):
        """Until the returned connection is closed, a worker stops in the middle of its day."""
        holder = self.site.connect()
        holder.execute("BEGIN; LOCK TABLE analytics_deviceday IN SHARE MODE")
        return holder

    def await_workers_in_mid_day(self, count=1):
        waiting = """
            SELECT count(*) FROM pg_stat_activity
            WHERE datname = current_database() AND wait_event_type = 'Lock'
        """
        self.hurry_until(lambda: self.site.sql(waiting)[0][0] >= count, "a worker in mid-day")

    def ends_as_if_undisturbed(self):
        self.hurry_until(lambda: self.site.sql(WORK_LEFT) == [(0,)], "the work to be done")
        assert results(self.site) == self._undisturbed
        for (alert_id,) in self.site.sql("SELECT id FROM alerts_alert"):
            assert f"/alerts/{alert_id}/" in self.mailbox.text


@pytest.fixture
def begin(story):
    with ExitStack() as stack:

        def begin(backup=story.unanalysed, **site_options):
            mail = Controller(Mailbox(), hostname="127.0.0.1", port=free_port(), ready_timeout=60)
            mail.start()
            stack.callback(mail.stop)
            site = stack.enter_context(new_site(**site_options))
            site.env["EMAIL_URL"] = f"smtp://127.0.0.1:{mail.port}"
            site.env["GAITMONITOR_SWEEP_SECONDS"] = "1"
            site.run("restore", backup)
            return Trial(site, mail.handler, story.undisturbed)

        begin.stack = stack
        yield begin
