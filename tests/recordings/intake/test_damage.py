"""One block that cannot be read."""

import io
import json
from datetime import timedelta

import pytest
from django.core.management import call_command

from gaitmonitor.operations import doctor
from recordings.codec import UnreadableBlock
from recordings.models import Block, DamagedBlock
from recordings.samples import Samples
from recordings.store import merge_small_blocks, store_samples
from recordings.store.blocks import unpack
from recordings.store.removing import remove_samples
from tests.factories import make_staff, sign_in
from tests.recordings.intake.simulated import (
    NOON,
    assert_same,
    counts,
    held_by,
    pending,
    post,
    still,
    write_csv,
)

SAMPLES = still(300)
SPOILT = {
    "cut": lambda data: data[:-20],
    "flipped": lambda data: data[:90] + bytes([data[90] ^ 1]) + data[91:],
    "empty": lambda data: b"",
    "version": lambda data: b"\x09" + data[1:],
    "count": lambda data: data[:5] + b"\x7f" + data[6:],
}


def damage_the_middle(watch, spoil=SPOILT["cut"], batch=100):
    for start in range(0, 300, batch):
        store_samples(watch.device, SAMPLES[start : start + batch])
    middle = Block.objects.filter(start=NOON + timedelta(seconds=4))
    middle.update(data=spoil(bytes(middle.get().data)))
    watch.patient.pending_days.all().delete()


@pytest.mark.parametrize("how", SPOILT)
def test_the_rest_is_read_the_admin_is_told_and_a_resend_mends_it(client, watch, how):
    damage_the_middle(watch, SPOILT[how])
    assert_same(held_by(watch.device), Samples.join([SAMPLES[:100], SAMPLES[200:]]))
    sign_in(client, make_staff("admin"))
    assert "100 samples from 2024-05-06 12:00" in client.get("/manage/").text

    assert post(client, watch.token, SAMPLES[:150]).json() == counts(50, 100)
    assert "damaged" in client.get(f"/manage/devices/{watch.device.pk}/").text
    assert post(client, watch.token, SAMPLES[150:]).json() == counts(50, 100)
    assert_same(held_by(watch.device), SAMPLES)
    assert (DamagedBlock.objects.count(), pending(watch.patient)) == (0, ["2024-05-06"])


def test_an_import_mends_it_too(watch, tmp_path):
    damage_the_middle(watch)
    file = write_csv(tmp_path / "again.csv", SAMPLES)
    call_command("import", file, device=watch.device.serial, stdout=io.StringIO())
    assert_same(held_by(watch.device), SAMPLES)
    assert not DamagedBlock.objects.exists()


def test_merging_and_erasing_go_round_it(watch):
    damage_the_middle(watch, batch=10)
    assert (merge_small_blocks(), Block.objects.get().count) == (1, 290)
    assert DamagedBlock.objects.get().count == 10
    Block.objects.update(data=b"")
    remove_samples(watch.patient, NOON + timedelta(seconds=1))
    assert not Block.objects.exists() and not DamagedBlock.objects.exists()


def test_doctor_finds_it_unprompted(watch):
    assert doctor._samples().state == "ok"
    damage_the_middle(watch)
    assert f"Device {watch.device.serial} has 1 damaged" in doctor._samples().found


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_backup_says_that_it_has_copied_damage(watch, tmp_path, monkeypatch):
    monkeypatch.setattr("recordings.store.damage._BLOCKS_AT_ONCE", 1)
    damage_the_middle(watch)
    call_command("backup", tmp_path / "backup", "--json", stdout=(out := io.StringIO()))
    result = json.loads(out.getvalue())
    assert result["damaged_blocks"] == 1 and "damaged" in result["warnings"][0]


def test_no_flipped_bit_of_a_header_passes_for_other_samples(watch):
    store_samples(watch.device, SAMPLES)
    data = bytes(Block.objects.get().data)
    for bit in range(6 * 8):
        header = (int.from_bytes(data[:6]) ^ (1 << bit)).to_bytes(6)
        with pytest.raises(UnreadableBlock):
            unpack([header + data[6:]])
