import gzip
import os
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from django.core.management import CommandError
from hypothesis import given
from hypothesis import strategies as st

from common.times import to_us
from patients.models import Assignment, AuditEvent
from recordings.samples import Samples
from recordings.store import store_samples
from reports.exports.samples import samples_csv
from reports.exports.streams import save
from tests.factories import enrol
from tests.recordings.intake.simulated import NOON, counts, held_by, still
from tests.reports.exports.records import export, rows_of, run

CLOCKS_GO_BACK = datetime(2024, 10, 27, 0, 58, tzinfo=UTC)  # in Rome


def uneven(count, start, gyroscope=False):
    rng = np.random.default_rng(count)
    samples = still(count, start)
    gyro_dps = rng.normal(0, 200, (count, 3)).round(2) if gyroscope else None
    return Samples(samples.t_us + rng.integers(0, 9000, count), samples.xyz_g, gyro_dps)


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz"])
@pytest.mark.parametrize("gyroscopes", [(False, False), (True, True), (False, True)])
def test_import_reads_an_export_back_unchanged(db, tmp_path, gyroscopes, name):
    first, other = enrol(timezone="Europe/Rome"), enrol(timezone="Asia/Tokyo")
    store_samples(first.device, uneven(1000, NOON, gyroscopes[0]))
    store_samples(first.device, uneven(6000, CLOCKS_GO_BACK, gyroscopes[1]))
    out = tmp_path / name

    assert export("samples", first.patient, out)["samples"] == 7000

    with (gzip.open if name.endswith(".gz") else open)(out, "rt") as file:
        assert file.readline() == "timestamp,x,y,z" + ",gx,gy,gz" * any(gyroscopes) + "\n"
    for device, expected in ((first.device, counts(0, 7000)), (other.device, counts(7000))):
        assert expected.items() <= run("import", out, "--device", device.serial).items()
    before, after = held_by(first.device), held_by(other.device)
    for part in ("t_us", "xyz_g", "gyro_dps"):
        np.testing.assert_array_equal(getattr(after, part), getattr(before, part))


@given(
    st.lists(st.integers(0, 2**52), min_size=1, max_size=20, unique=True).map(sorted),
    st.lists(st.integers(-32_000, 32_000), min_size=60, max_size=60),
)
def test_every_time_and_value_is_written_exactly(t_us, milli_g):
    xyz_g = np.reshape(milli_g, (20, 3))[: len(t_us)] / 1000
    text = b"".join(samples_csv([Samples(np.array(t_us), xyz_g)], gyroscope=False)).decode()
    rows = rows_of(text)
    assert [to_us(datetime.fromisoformat(row["timestamp"])) for row in rows] == t_us
    assert [[float(row[axis]) for axis in "xyz"] for row in rows] == xyz_g.tolist()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--until", "2024-05-06"], 25),
        (["--since", "2024-05-07"], 75),
        (["--since", "2024-05-06", "--until", "2024-05-07"], 100),
        (["--since", "2024-05-07T00:00:01", "--until", "2024-05-06T22:00:02Z"], 25),
        (["--since", "2025-01-01"], 0),
    ],
)
def test_a_range_is_on_the_patients_clock(db, tmp_path, options, expected):
    enrolment = enrol(timezone="Europe/Rome")
    store_samples(enrolment.device, still(100, datetime(2024, 5, 6, 21, 59, 59, tzinfo=UTC)))
    result = export("samples", enrolment.patient, tmp_path / "out.csv", *options)
    assert len(rows_of((tmp_path / "out.csv").read_text())) == result["samples"] == expected
    assert bool(result["warnings"]) == (expected == 0)
    assert AuditEvent.objects.filter(action="export.samples", patient=enrolment.patient).exists()


def test_the_next_wearers_samples_stay_out(db, tmp_path):
    enrolment = enrol()
    store_samples(enrolment.device, still(100))
    Assignment.objects.update(ends_at=NOON + timedelta(seconds=1))
    assert export("samples", enrolment.patient, tmp_path / "out.csv")["samples"] == 25


def test_a_damaged_block_is_named_and_the_rest_exported(db, tmp_path):
    enrolment, out = enrol(), tmp_path / "out.csv"
    for start in (NOON, NOON + timedelta(hours=1)):
        store_samples(enrolment.device, still(100, start))
    later = enrolment.device.blocks.filter(start__gt=NOON)
    later.update(data=bytes(later.get().data)[:-20])
    result = export("samples", enrolment.patient, out)
    assert (result["samples"], len(out.read_text().splitlines())) == (100, 101)
    assert "100 samples" in result["warnings"][0] and "damaged" in result["warnings"][0]


def test_a_failure_leaves_the_old_file_and_no_half_of_a_new_one(tmp_path):
    def cut_short():
        yield b"half"
        raise RuntimeError

    (out := tmp_path / "out.csv").write_text("last week's")
    with pytest.raises(RuntimeError):
        save(cut_short(), out)
    assert list(tmp_path.iterdir()) == [out] and out.read_text() == "last week's"


def test_a_file_is_private_and_a_link_or_a_pipe_is_kept(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "file")
    save([b"one"], tmp_path / "link")
    assert (tmp_path / "file").read_bytes() == b"one"
    assert (tmp_path / "file").stat().st_mode & 0o777 == 0o600
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        save([b"two"], tmp_path / "pipe")
        assert reader.read() == b"two"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("samples --out {out}", "needs one --patient"),
        ("walks --patient nobody --out {out}", "no patient 'nobody'"),
        ("days --patient {id} --out {out}/inside.csv", "no folder"),
        ("days --patient {id} --out {folder}", "is a folder"),
        ("fhir --patient {id} --out {out} --since soon", "not a date"),
        ("days --patient {id} --out {out} --since 2024-03-02 --until 2024-03-01", "not after"),
        ("everything --patient {id} --out {out} --until 2024-03-01", "does not take --until"),
        ("research --out {out} --team Nowhere", "no team"),
        ("research --out {out} --since 2024-03-01T10:00", "whole days"),
    ],
)
def test_bad_input_names_its_cause_and_exports_nothing(db, tmp_path, arguments, cause):
    values = {"id": enrol().patient.identifier, "out": tmp_path / "out", "folder": tmp_path}
    with pytest.raises(CommandError, match=cause):
        run("export", *(word.format(**values) for word in arguments.split()))
    assert not list(tmp_path.iterdir())
    assert not AuditEvent.objects.filter(action__startswith="export.").exists()
