import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from recordings.samples import Samples
from tests.recordings.files.writers import G, elapsed, plain, stamps, table, walk

WALK = walk(500)


def scaled(factor, samples=WALK):
    return table("t,x,y,z", elapsed(samples), samples.xyz_g * factor)


@pytest.mark.parametrize(("unit", "factor"), [("g", 1), ("mg", 1000), ("m/s2", G)])
def test_each_unit_gives_the_same_stated_or_not(read, refusal, unit, factor):
    for stated in (None, unit):
        assert_allclose(read(scaled(factor), unit=stated)[1].xyz_g, WALK.xyz_g, atol=1e-6)
    for wrong in {"g", "mg", "m/s2"} - {unit}:
        assert f"which means {unit}." in refusal(scaled(factor), unit=wrong)


@pytest.mark.parametrize("mark", ".,")
def test_thousands_marks_in_milli_g(read, mark):
    cells = [[f"{round(v * 1000):,}".replace(",", mark) for v in row] for row in WALK.xyz_g]
    text = table("t;x;y;z", WALK.t_us, cells, separator=";")
    assert_array_equal(read(text)[1].xyz_g, WALK.xyz_g)


def test_the_option_overrides_a_wrong_header(read, refusal):
    text = scaled(1).replace("x,y,z", "x [mg],y [mg],z [mg]")
    assert "--unit" in refusal(text)
    assert_array_equal(read(text, unit="g")[1].xyz_g, WALK.xyz_g)


def test_a_change_of_unit_in_mid_file_is_refused(refusal):
    mixed = WALK.xyz_g * np.where(np.arange(len(WALK)) > 350, G, 1)[:, None]
    assert "more than one unit" in refusal(plain(Samples(WALK.t_us, mixed)))


@pytest.mark.parametrize("factor", [1, 4, G])  # at 4, the magnitude alone would pass for 1 g
def test_gravity_removed_is_refused(refusal, factor):
    moving = Samples(WALK.t_us, WALK.xyz_g - WALK.xyz_g.mean(0))
    assert "Gravity has been removed" in refusal(scaled(factor, moving))


@pytest.mark.parametrize("counts_per_g", [64, 256, 4096, 16384])
def test_raw_counts_are_refused(refusal, counts_per_g):
    assert "raw counts" in refusal(scaled(counts_per_g))


@pytest.mark.parametrize("spell", [stamps, elapsed, lambda samples: samples.t_us // 10**6])
def test_one_row_a_minute_is_refused(refusal, spell):
    slow = walk(100, rate_hz=1 / 60)
    assert "one row every 60 s" in refusal(table("time,x,y,z", spell(slow), slow.xyz_g))


def test_an_hour_of_zeros_is_missing_data(read, refusal):
    long = walk(36_500, rate_hz=10)
    long.xyz_g[250:-250] = 0
    recording, samples = read(scaled(G, long))
    assert (len(samples), recording.rejected) == (500, 36_000)
    assert np.diff(samples.t_us).max() > 3600e6
    assert "0, 0, 0" in refusal(scaled(0))


def test_a_still_and_badly_calibrated_sensor_is_read_as_it_is(read):
    still = np.tile([0, 0, 1.04], (len(WALK), 1))
    assert_array_equal(read(plain(Samples(WALK.t_us, still)))[1].xyz_g, still)


def test_an_impossible_value_is_set_aside(read):
    spiked = walk()
    spiked.xyz_g[9, 1] = -9999
    recording, samples = read(plain(spiked))
    assert (len(samples), recording.rejected) == (119, 1)
