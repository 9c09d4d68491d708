"""Real files, against the values that other readers' authors expect of them."""

import csv
from datetime import UTC, datetime

import actfast
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from common.errors import InputError
from recordings.files import open_recording

HOUR_S = 3600


class Device:
    def __init__(self, shared_data, name, **options):
        self.path = shared_data / "devices" / name
        with (self.path.parent / "expected.csv").open() as file:
            rows = [row for row in csv.DictReader(file) if row["file"] == self.path.name]
        self.facts = {row["fact"]: row["value"] for row in rows}
        self.recording = open_recording(self.path, **options)
        self.samples = self.recording.read()
        self.t_s, self.xyz_g = self.samples.t_us / 1e6, self.samples.xyz_g
        self.rate_hz = 1 / np.median(np.diff(self.t_s))

    def __getitem__(self, fact):
        values = [float(value) for value in self.facts[fact].removesuffix("Hz").split()]
        return values[0] if len(values) == 1 else values

    def clock_s(self, fact):
        return clock_s(self.facts[fact])


def clock_s(text):
    text = text[:19] + text[19:].replace(":", ".")
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def near(value, tolerance):
    return pytest.approx(value, rel=0, abs=tolerance)


@pytest.fixture
def device(shared_data):
    return lambda name, **options: Device(shared_data, name, **options)


def written_seconds(path, clock_s):
    """Which times fall in a second that the device wrote, and so not in idle sleep."""
    other = actfast.read(str(path))["timeseries"]["acceleration"]
    return np.isin(clock_s.astype(int), other["datetime"] // 10**9)


def test_gt3x_with_12_bit_samples(device):
    d = device("actigraph/actigraph_testfile.gt3x")
    stored = d.samples[written_seconds(d.path, d.t_s + 2 * HOUR_S)]
    assert len(stored) == d["rows"] == d["stored_samples_ACTIVITY"]
    assert np.diff(d.t_s).max() < 0.034  # two thirds of it are idle sleep
    assert d.rate_hz == near(d["rate_hz"], 0.01)
    assert d.t_s[0] == d.clock_s("start_device_clock") - 2 * HOUR_S  # the zone in info.txt
    assert stored.xyz_g.sum() == near(d["sum_xyz"], 0.005)


def test_gt3x_with_16_bit_samples_equals_its_actilife_export(device):
    d = device("actigraph/TAS1H30182785_2019-09-17.gt3x")
    export = device("actigraph/TAS1H30182785_2019-09-17.csv.gz", timezone="America/New_York")
    assert len(d.samples) == len(export.samples) - 100  # ActiLife also fills a second on USB
    assert d.rate_hz == near(d["rate_hz"], 0.01)
    assert d.t_s[0] == d.clock_s("start_device_clock") + 4 * HOUR_S
    assert_array_equal(export.xyz_g[np.isin(export.t_s, d.t_s)], d.xyz_g)
    assert export.recording.rejected == export["all_zero_rows"]
    assert len(export.samples) + export.recording.rejected == export["samples"]
    assert_array_equal(export.xyz_g[0], export["first_xyz_g"])
    assert_allclose(export.xyz_g.sum(0) / export["samples"], export["mean_xyz_g"], atol=1e-6)


def test_activity_counts_are_refused(device):
    with pytest.raises(InputError, match="activity counts"):
        device("actigraph/ActiGraph13.csv")


@pytest.mark.parametrize("name", ["ax3_testfile.cwa", "ax6_testfile.cwa"])
def test_cwa_against_ggir(device, name):
    d = device(f"axivity/{name}", timezone="Europe/Berlin")
    assert len(d.samples) == d["stored_samples"]
    assert (d.samples.gyro_dps is not None) == (d["axes"] == 6)
    assert d.rate_hz == near(d["nominal_rate_hz"], 1.5)
    assert d.t_s[4] == near(d["fifth_time_unix"], 0.001)
    assert np.ptp(d.t_s) * 100 == near(d["resampled_rows"], 1)
    assert np.ptp(np.diff(d.t_s)) < 0.0003  # no jump between blocks


def resampled(t_s, xyz_g, grid_s):
    return np.column_stack([np.interp(grid_s, t_s, axis) for axis in xyz_g.T])


def test_cwa_resampled_sum_against_ggir(device):
    d = device("axivity/ax3_testfile.cwa", timezone="Europe/Berlin")
    t_s = d.t_s - d.t_s[0]
    # GGIRread's own test, since it mended its last block (commit 13c87a3): 17,600 rows.
    values = resampled(t_s, d.xyz_g, np.arange(17_600) / 100)
    assert np.abs(values).sum() == pytest.approx(25_405, rel=0.001)

    # The listed figure is older, from when it spread the last block over the time of the last two.
    block = int(d["stored_samples"] / d["data_blocks"])
    spread_s = np.linspace(t_s[-2 * block], 2 * t_s[-block] - t_s[-2 * block], block, False)
    grid_s = np.arange(d["resampled_rows"]) / 100
    last = grid_s > t_s[-block - 1]
    total = np.abs(resampled(t_s, d.xyz_g, grid_s[~last])).sum()
    total += np.abs(resampled(spread_s, d.xyz_g[-block:], grid_s[last])).sum()
    assert total == pytest.approx(d["floor_sum_abs_xyz"], rel=0.001)


@pytest.mark.parametrize(
    "name", ["ax3_testfile_unix_timestamps.csv", "ax6_testfile_formatted_timestamps.csv"]
)
def test_axivity_csv_resampled_against_ggir(device, name):
    d = device(f"axivity/{name}")
    # GGIR leaves out the last row, and rounds the rate of 99 Hz down to a multiple of five.
    t_s, xyz_g = d.t_s[:-1] - d.t_s[0], d.xyz_g[:-1]
    values = resampled(t_s, xyz_g, np.arange(0, t_s[-1], 1 / 95))
    assert len(values) == d["rows_read"]
    assert values.sum() == near(d["sum_xyz"], 0.01)


def test_cwa_without_its_fractions_of_a_second_has_the_references_times(device, tmp_path):
    d = device("axivity/ax3_sample.cwa")
    words = np.fromfile(d.path, "<u2").reshape(-1, 256)
    words[2:, -1] += words[2:, 2]  # which keeps each block's checksum right
    words[2:, 2] = 0
    words.tofile(tmp_path / "whole-seconds.cwa")
    t_s = open_recording(tmp_path / "whole-seconds.cwa").read().t_us / 1e6
    assert len(t_s) == d["samples"]
    assert t_s[0] == near(d.clock_s("first_time_device_clock"), 5e-5)
    assert t_s[-1] == near(d.clock_s("last_time_device_clock"), 5e-5)


@pytest.mark.parametrize(
    ("name", "offset_h", "tolerance_s"),
    # The reference leaves out the fraction of a second that each .cwa block is stamped with.
    [("axivity/ax3_sample.cwa", 0, 0.003), ("geneactiv/gnactv_sample.bin", -4, 1e-6)],
)
def test_against_scikit_digital_health(device, name, offset_h, tolerance_s):
    d = device(name)
    reference = pd.read_parquet(f"{d.path}.reference.parquet")
    assert len(d.samples) == d["samples"]
    assert d.t_s[0] + offset_h * HOUR_S == near(d.clock_s("first_time_device_clock"), tolerance_s)
    assert d.t_s[-1] + offset_h * HOUR_S == near(d.clock_s("last_time_device_clock"), tolerance_s)
    assert_allclose(d.xyz_g, reference[["x", "y", "z"]], rtol=0, atol=5.1e-5)
    assert_allclose(d.xyz_g.mean(0), d["mean_xyz_g"], rtol=0, atol=5e-5)


@pytest.mark.parametrize(
    "name", ["ax3_testfile_unix_timestamps.csv", "ax6_testfile_formatted_timestamps.csv"]
)
def test_axivity_csv_equals_the_start_of_its_cwa(device, name):
    d = device(f"axivity/{name}", timezone="Europe/Berlin")
    original = device(f"axivity/{name[:12]}.cwa", timezone="Europe/Berlin")
    assert len(d.samples) == d["rows"]
    assert_array_equal(d.xyz_g[0], np.array(d.facts["first_row"].split(",")[1:4], float))
    kept = np.r_[0:22, 23:211] if "ax3" in name else np.r_[0:210]  # one row is missing there
    assert_allclose(d.xyz_g, original.xyz_g[kept], atol=1e-6)
    assert_allclose(d.t_s, original.t_s[kept], rtol=0, atol=0.02)
    if original.samples.gyro_dps is not None:
        assert_allclose(d.samples.gyro_dps, original.samples.gyro_dps[:210], atol=1e-5)


def test_empatica(device):
    d = device("empatica/ACC.csv")
    assert (len(d.samples), d.t_s[0], d.rate_hz) == (d["samples"], d["start_unix"], d["rate_hz"])
    assert_array_equal(d.xyz_g[0] * d["counts_per_g"], d["first_xyz_counts"])
    assert np.median(np.linalg.norm(d.xyz_g, axis=1)) == near(d["median_magnitude_g"], 0.001)


def test_geneactiv_bin_that_is_cut_short(device):
    d = device("geneactiv/GENEActiv_testfile.bin")
    assert divmod(len(d.samples), d["samples_per_page"])[0] == d["full_pages"]
    assert d.t_s[0] == d["first_time_unix_Europe_London"]
    assert d.rate_hz == near(d["rate_hz"], 0.01)
    assert_allclose(d.xyz_g[0], d["first_xyz_g_calibrated"], atol=1e-6)
    assert d.xyz_g[299, 2] == near(d["z_of_sample_300"], 1e-6)
    assert ["cut short" in warning for warning in d.recording.warnings] == [True]


def test_geneactiv_csv(device):
    d = device("geneactiv/geneactiv_lumbar_walk.csv")
    assert len(d.samples) == d["samples"]
    assert d.rate_hz == near(d["rate_hz"], 0.01)
    for row, fact in (0, "first_row"), (-1, "last_row"):
        time, *values = d.facts[fact].split(",")
        assert d.t_s[row] == near(clock_s(time) + 4 * HOUR_S, 1e-6)
        assert_array_equal(d.xyz_g[row], np.array(values[:3], float))


@pytest.mark.parametrize(
    "name",
    ["mtw_lowerback_healthy", "MT_0120039D_007-000_00B47796", "mtmanager2019_lumbar_first30s"],
)
def test_xsens(device, name):
    d = device(f"xsens/{name}.txt")
    assert len(d.samples) == d["rows"]
    assert d.rate_hz == near(d["rate_hz"], 0.01)
    assert round(d.t_s[-1] * 100) + 1 - d["rows"] == int(d.facts.get("lost_packets", 0))
    assert_allclose(d.xyz_g[0], d["first_xyz_g"], atol=1e-6)
    assert_allclose(d.samples.gyro_dps[0], d["first_gyro_dps"], rtol=1e-5)


@pytest.mark.parametrize(
    "name",
    [
        "axivity/ax3_testfile.cwa",
        "axivity/ax6_testfile.cwa",
        "geneactiv/GENEActiv_testfile.bin",
        "actigraph/actigraph_testfile.gt3x",
    ],
)
def test_every_sample_agrees_with_actfast(device, name):
    d = device(name)
    series = actfast.read(str(d.path))["timeseries"]
    other = series.get("high_frequency") or series["acceleration"]
    if name.endswith("gt3x"):
        written = written_seconds(d.path, d.t_s + 2 * HOUR_S)
        d.t_s, d.xyz_g = d.t_s[written], d.xyz_g[written]
    assert_allclose(d.xyz_g, other["acceleration"], rtol=0, atol=0.00051)
    other_s = (other["datetime"] - other["datetime"][0]) / 1e9
    assert_allclose(d.t_s - d.t_s[0], other_s, rtol=0, atol=0.025)


def test_the_papers_own_export(shared_data):
    path = shared_data / "canonico" / "patient_59_days.csv.gz"
    samples, expected = open_recording(path).read(), pd.read_csv(path)
    assert_array_equal(samples.t_us, expected["timestamp"].to_numpy().astype("M8[us]").astype(int))
    assert_array_equal(samples.xyz_g, expected[["x", "y", "z"]])
