import gzip
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from recordings.samples import Samples
from tests.recordings.files import writers
from tests.recordings.files.writers import START_US, walk, zipped

WALK = walk(3000)
HOUR_US = 3600 * 10**6
FILES = {
    "cwa": writers.cwa(WALK),
    "bin": writers.geneactiv_bin(WALK),
    "gt3x": zipped(writers.gt3x_files(WALK), zipfile.ZIP_STORED),
    "deflated gt3x": zipped(writers.gt3x_files(WALK)),
    "gzipped text": gzip.compress(writers.plain(WALK).encode()),
    "zipped text": zipped({"walk.csv": writers.plain(WALK)}),
}


def assert_close(samples, expected):
    assert np.abs(samples.t_us - expected.t_us).max() < 50
    assert_allclose(samples.xyz_g, expected.xyz_g, rtol=0, atol=0.004)


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_short_yields_what_it_holds(read, small_blocks, name):
    recording, samples = read(FILES[name][: len(FILES[name]) * 2 // 3 + 1])
    assert 500 < len(samples) < len(WALK)
    assert_close(samples, WALK[: len(samples)])
    assert any("cut short" in warning for warning in recording.warnings)


@pytest.mark.parametrize("name", ["cwa", "bin", "gt3x"])
def test_damage_costs_one_block_and_is_reported(read, small_blocks, name):
    files = writers.gt3x_files(WALK)
    data = bytearray(files["log.bin"] if name == "gt3x" else FILES[name])
    data[5000] ^= 0x80
    recording, samples = read(zipped(files | {"log.bin": data}) if name == "gt3x" else data)
    assert len(WALK) - 300 <= len(samples) < len(WALK)
    assert_close(samples, WALK[np.rint((samples.t_us - START_US) / 40_000).astype(int)])
    assert "Damaged blocks" in recording.warnings[0]


@pytest.mark.parametrize("packing", [0x30, 0x32, 0x62])
def test_cwa_times_follow_the_true_rate_and_keep_a_gap(read, small_blocks, packing):
    slow = Samples.join([walk(4800, 24.6), walk(4800, 24.6, START_US + HOUR_US)])
    _, samples = read(writers.cwa(slow, packing))
    inner = np.r_[60:4740, 4860:9540]  # the ends lie outside the stamps
    assert_close(samples[inner], slow[inner])
    assert np.abs(samples.t_us - slow.t_us).max() < 40_000
    if packing == 0x62:
        assert_allclose(samples.gyro_dps, slow.gyro_dps, atol=0.01)


def test_a_cwa_clock_keeps_the_offset_of_its_start(read):
    night = walk(3000, start_us=START_US + (12 * 24 - 7) * HOUR_US + HOUR_US // 2 - 60 * 10**6)
    _, samples = read(writers.cwa(night), timezone="Europe/Rome")  # 02:59 on the short night
    assert_close(samples, Samples(night.t_us - HOUR_US, night.xyz_g))


def test_bin_and_gt3x_carry_their_own_zone(read):
    gt3x = zipped(writers.gt3x_files(WALK, zone="-04:00:00"))
    for data in gt3x, writers.geneactiv_bin(WALK, zone="GMT -04:00"):
        assert_array_equal(read(data, timezone="Asia/Tokyo")[1].t_us, WALK.t_us + 4 * HOUR_US)


@pytest.mark.parametrize("kind", [0, 26, 27])
def test_gt3x_seconds_without_a_record_stay_a_gap(read, small_blocks, kind):
    awake = WALK[np.r_[0:500, 2000:3000]]
    assert_close(read(zipped(writers.gt3x_files(awake, kind)))[1], awake)


def test_gt3x_from_old_firmware(read, small_blocks):
    counts = np.rint(WALK.xyz_g[:2999, [1, 0, 2]] * 341).astype(int)
    info = writers.gt3x_files(WALK)["info.txt"].replace("SIMULATED", "NEO1")
    data = zipped({"activity.bin": writers.twelve_bits(counts), "info.txt": info})
    assert_close(read(data)[1], WALK[:2999])
