from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
from django.db import connection
from django.utils import timezone

from analytics.gait import analyse_chunks, simulation
from common.times import day_bounds, to_us
from patients import assignments, enrolment
from recordings.files import open_recording
from recordings.models import Block, LooseQuarter
from recordings.samples import Samples
from recordings.store import (
    Stored,
    device_samples,
    merge_small_blocks,
    patient_samples,
    store_samples,
)
from tests.factories import LONG_AGO, enrol
from tests.recordings.intake.simulated import NOON, assert_same, held_by, pending, still

pytestmark = pytest.mark.django_db
DAY = timedelta(days=1)


def scrambled(samples, rng):
    """Batches that cover the samples twice over: once in runs, once at random, in any order."""
    cuts = [0, *sorted(rng.integers(0, len(samples), 25)), len(samples)]
    batches = [samples[start:end] for start, end in pairwise(cuts)]
    batches += [samples[rng.integers(0, len(samples), rng.integers(1, 900))] for _ in range(12)]
    return [batches[number] for number in rng.permutation(len(batches))]


def walks_in(chunks):
    return analyse_chunks((chunk.t_us, chunk.xyz_g) for chunk in chunks).walks


@pytest.mark.parametrize("seed", range(5))
def test_any_splitting_order_and_repetition_gives_the_same_samples_and_walks(watch, seed):
    rng = np.random.default_rng(seed)
    parts = [simulation.sitting(rng, 90), simulation.walking(rng, 130), simulation.sitting(rng, 60)]
    xyz_g = np.concatenate(parts).round(3)
    t_us = to_us(NOON) - 150_000_000 + np.cumsum(rng.integers(38_000, 42_000, len(xyz_g)))
    samples = Samples(t_us, xyz_g)
    batches = scrambled(samples, rng)

    total = Stored()
    for batch in batches:
        total += store_samples(watch.device, batch)
        if rng.random() < 0.1:
            merge_small_blocks()

    assert total == Stored(len(samples), sum(map(len, batches)) - len(samples), 0)
    assert sum(watch.device.blocks.values_list("count", flat=True)) == len(samples)
    assert_same(held_by(watch.device), samples)
    assert walks_in(patient_samples(watch.patient)) == walks_in([samples]) != ()


def test_the_first_value_for_a_time_stands(watch):
    first, second = still(seed=1), still(seed=2)
    assert store_samples(watch.device, Samples.join([first, second])) == Stored(100, 100, 0)
    assert store_samples(watch.device, second) == Stored(0, 100, 0)
    assert_same(held_by(watch.device), first)


def test_impossible_samples_are_counted_and_the_rest_kept(watch):
    samples = still()
    samples.t_us[[3, 4]] = 5, to_us(timezone.now() + DAY)
    samples.xyz_g[5:9] = [0, 0, 0], [np.nan, 0, 1], [np.inf, 0, 1], [0, -33, 0]
    assert store_samples(watch.device, samples) == Stored(94, 0, 6)
    assert_same(held_by(watch.device), Samples.join([samples[:3], samples[9:]]))
    assert list(watch.device.intake_days.values_list("date", "accepted", "rejected")) == [
        (NOON.date(), 94, 6)
    ]


def test_an_hour_of_zeros_is_missing_data(watch):
    zeros = Samples(still(90_000).t_us, np.zeros((90_000, 3)))
    assert store_samples(watch.device, zeros) == Stored(0, 0, 90_000)
    assert pending(watch.patient) == []


def test_only_new_samples_reopen_a_day(watch):
    store_samples(watch.device, still())
    watch.patient.pending_days.all().delete()
    store_samples(watch.device, still())
    assert pending(watch.patient) == []
    store_samples(watch.device, still(101))
    assert pending(watch.patient) == ["2024-05-06"]


def test_batches_a_month_apart_open_two_days_and_leave_the_gap(watch):
    samples = Samples.join([still(), still(start=NOON + 30 * DAY)])
    store_samples(watch.device, samples)
    assert pending(watch.patient) == ["2024-05-06", "2024-06-05"]
    assert_same(held_by(watch.device), samples)


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Rome", date(2024, 3, 31), 23),
        ("Europe/Rome", date(2024, 10, 27), 25),
        ("Asia/Kathmandu", date(2024, 5, 6), 24),
    ],
)
def test_days_follow_the_patients_zone(zone, day, hours):
    watch = enrol(timezone=zone)
    start, end = day_bounds(day, watch.patient.zone)
    store_samples(watch.device, still(hours * 60, start, step_us=60_000_000))
    assert pending(watch.patient) == [str(day)]
    store_samples(watch.device, still(2, start - timedelta(microseconds=1), step_us=1))
    store_samples(watch.device, still(1, end))
    assert pending(watch.patient) == [str(day - DAY), str(day), str(day + DAY)]
    assert sum(map(len, patient_samples(watch.patient, start, end))) == hours * 60


def test_a_span_includes_its_start_and_not_its_end(watch):
    store_samples(watch.device, samples := still())
    start, end = NOON + timedelta(seconds=1), NOON + timedelta(seconds=2)
    assert_same(Samples.join(list(device_samples(watch.device.pk, start, end))), samples[25:50])
    assert list(device_samples(watch.device.pk, start + timedelta(microseconds=1), start)) == []


def test_a_watch_handed_on_in_mid_batch_gives_each_wearer_their_own():
    first = enrol(since=NOON + timedelta(seconds=1))
    second = enrolment.enrol(None, "next", first.device.serial, since=NOON + timedelta(seconds=3))
    stored = store_samples(first.device, samples := still())
    assert (stored.accepted, stored.unassigned) == (100, 25)
    assert_same(Samples.join(list(patient_samples(first.patient))), samples[25:75])
    assert_same(Samples.join(list(patient_samples(second.patient))), samples[75:])
    assert pending(first.patient) == pending(second.patient) == ["2024-05-06"]


def test_samples_outside_any_assignment_wait_for_a_correction():
    watch = enrol(since=NOON + 9 * DAY)
    store_samples(watch.device, Samples.join([still(), still(start=NOON + 2 * DAY)]))
    assert pending(watch.patient) == []
    assignments.correct(None, watch.assignment, starts_at=LONG_AGO, ends_at=None)
    assert pending(watch.patient) == ["2024-05-06", "2024-05-08"]


def test_a_day_being_analysed_is_marked_again_when_its_samples_are_taken_away(watch):
    store_samples(watch.device, still())
    assignments.withdraw(None, watch.assignment)
    assert watch.patient.pending_days.get().revision > 1


def test_one_second_batches_are_merged_once_their_quarter_is_over(watch):
    old, current = still(750), still(750, start=timezone.now() + timedelta(minutes=1))
    for start in range(0, 750, 25):
        store_samples(watch.device, old[start : start + 25])
        store_samples(watch.device, current[start : start + 25])
    watch.patient.pending_days.all().delete()

    assert merge_small_blocks() == 1
    assert Block.objects.filter(start__lt=NOON + DAY).count() == 1
    assert Block.objects.filter(start__gt=NOON + DAY).count() >= 30
    assert not LooseQuarter.objects.filter(start__lt=NOON + DAY).exists()
    assert_same(held_by(watch.device), Samples.join([old, current]))
    assert pending(watch.patient) == []


@pytest.mark.django_db(transaction=True)
def test_uploads_merges_and_reads_can_run_at_once(watch):
    samples = still(4000, start=NOON - timedelta(seconds=80))
    store_samples(watch.device, settled := samples[::40])

    def upload(size):
        starts = np.random.default_rng(size).permutation(range(0, len(samples), size))
        return sum(store_samples(watch.device, samples[i : i + size]).accepted for i in starts)

    def merge():
        while not all(each.done() for each in uploads):
            merge_small_blocks()

    def read():
        while not all(each.done() for each in uploads):
            t_us = held_by(watch.device).t_us
            assert (np.diff(t_us) > 0).all()
            assert np.isin(settled.t_us, t_us).all()

    def on_own_connection(work, *arguments):
        try:
            return work(*arguments)
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        uploads = [pool.submit(on_own_connection, upload, size) for size in (50, 70)]
        for other in [pool.submit(on_own_connection, work) for work in (merge, read)]:
            other.result()
    assert sum(each.result() for each in uploads) == len(samples) - len(settled)
    assert sum(Block.objects.values_list("count", flat=True)) == len(samples)
    assert_same(held_by(watch.device), samples)


@pytest.mark.parametrize("batch", [500, 7500, 500_000])
def test_a_real_recording_takes_at_most_four_bytes_a_sample(watch, shared_data, batch):
    samples = open_recording(shared_data / "canonico" / "patient_59_days.csv.gz").read()
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; TRUNCATE recordings_block")  # of dead rows
        for start in range(0, len(samples), batch):
            store_samples(watch.device, samples[start : start + batch])
        cursor.execute(
            "SELECT sum(pg_total_relation_size(oid)) FROM pg_class "
            "WHERE oid = %(table)s::regclass "
            "OR oid IN (SELECT inhrelid FROM pg_inherits WHERE inhparent = %(table)s::regclass)",
            {"table": "recordings_block"},
        )
        assert 2 < cursor.fetchone()[0] / len(samples) <= 4
    assert_same(held_by(watch.device), samples, within_g=0.0005)
