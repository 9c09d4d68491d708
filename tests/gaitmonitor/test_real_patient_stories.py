"""The real patient's recording, altered from 11 September, through import and the nightly job."""

import numpy as np
import pandas as pd
import pyarrow.csv
import pytest
from django.core.management import call_command

from alerts.judging import judge_patient
from analytics.days import analyse_day
from benchmarks import datasets
from benchmarks.walking_patients import with_real_tremor
from tests.factories import enrol

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

FIRST, ONSET, LAST = map(np.datetime64, ("2022-08-01", "2022-09-11", "2022-09-30"))


def in_short_walks(recording):
    """Of each 30 s of walking, the first 15."""
    t_us, xyz_g = recording
    starts = np.diff(t_us, prepend=0) > 500_000
    kept = (t_us - t_us[starts][np.cumsum(starts) - 1]) % 30_000_000 < 15_000_000
    return t_us[kept], xyz_g[kept]


STORIES = {
    "slower and weaker, in short walks": lambda r: in_short_walks(datasets.weakened(r, 0.85, 0.75)),
    "quicker and weaker": lambda r: datasets.weakened(r, 1.1, 0.88),
    "weaker under a tremor": lambda r: with_real_tremor(datasets.weakened(r, 1, 0.7), score=2),
    "short walks": in_short_walks,
    "tremor": lambda r: with_real_tremor(r, score=3),
}


def alerts_after(tmp_path, change, since):
    t_us, xyz_g = datasets.canonico()
    late = t_us >= since.astype("M8[us]").astype(np.int64)
    parts = (t_us[~late], xyz_g[~late]), change((t_us[late], xyz_g[late]))
    t_us, xyz_g = (np.concatenate(each) for each in zip(*parts, strict=True))
    table = pd.DataFrame({"timestamp": t_us} | dict(zip("xyz", xyz_g.T.round(3), strict=True)))
    pyarrow.csv.write_csv(pyarrow.Table.from_pandas(table), tmp_path / "walks.csv")
    enrolled = enrol(since=pd.Timestamp(FIRST, tz="UTC").to_pydatetime())
    call_command("import", tmp_path / "walks.csv", device=enrolled.device.serial)
    patient = enrolled.patient
    for day in patient.pending_days.values_list("date", flat=True):
        assert analyse_day(patient.pk, day)
    judge_patient(patient.pk, through=LAST.item())
    assert patient.standing.changes["cadence_spm"] and patient.standing.changes["intensity_g"]
    assert not patient.alerts.filter(kind="no-data", latest__cause="no-walks").exists()
    return list(patient.alerts.filter(kind="deterioration"))


@pytest.mark.parametrize("story", list(STORIES)[:3])
def test_one_alert_within_14_days(shared_data, tmp_path, story):
    (alert,) = alerts_after(tmp_path, STORIES[story], ONSET)
    assert 0 <= (alert.date - ONSET.item()).days < 14


@pytest.mark.parametrize(
    ("story", "since"), [("short walks", FIRST), ("short walks", ONSET), ("tremor", ONSET)]
)
def test_no_alert(shared_data, tmp_path, story, since):
    assert [alert.sentence for alert in alerts_after(tmp_path, STORIES[story], since)] == []
