import json
import os
import subprocess
import sys
from io import StringIO

import numpy as np
import pytest
from django.core.management import CommandError, call_command

from recordings.samples import Samples
from tests.web.walktests.walks import FRAIL, csv_bytes, trunk

SIGNALS = ["acc_v", "acc_ml", "acc_ap", "acc_rms", "gyr_v", "gyr_ml", "gyr_ap", "gyr_rms"]


@pytest.fixture
def write(tmp_path):
    def write(samples):
        path = tmp_path / f"walk{len(list(tmp_path.iterdir()))}.csv"
        path.write_bytes(csv_bytes(samples))
        return path

    return write


def run(*arguments):
    out = StringIO()
    call_command("smoothness", *map(str, arguments), stdout=out)
    return json.loads(out.getvalue()) if "--json" in arguments else out.getvalue()


def test_it_prints_one_object_and_needs_no_database(write, tmp_path):
    command = [sys.executable, "-m", "gaitmonitor", "smoothness", write(trunk()), "--json"]
    environment = os.environ | {"GAITMONITOR_HOME": str(tmp_path / "home")}
    found = json.loads(subprocess.check_output(command, env=environment))
    assert found["passes"] == 2 and found["cadence_spm"] == pytest.approx(108, rel=0.02)
    for metric in ("ldlj", "sparc", "harmonic_ratio"):
        assert list(found[metric]) == SIGNALS and all(found[metric].values())
    assert not (tmp_path / "home").exists()


def test_without_a_gyroscope_its_signals_are_null_and_the_plot_is_drawn(write, tmp_path):
    samples = trunk()
    path = write(Samples(samples.t_us, 9.81 * samples.xyz_g))
    found = run(path, "--unit", "m/s2", "--plot", tmp_path / "out.png", "--json")
    assert found["sparc"]["gyr_v"] is None and found["sparc"]["acc_v"] < -1
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert "Warning: There is no gyroscope" in run(path)


def test_groups_get_the_papers_statistics(write, tmp_path):
    well, frail = ([write(trunk(seed=n, **options)) for n in range(4)] for options in ({}, FRAIL))
    arguments = [*well, "--against", *frail]
    apart = run(*arguments, "--json", "--plot", tmp_path / "out.svg")["statistics"]["cadence_spm"]
    assert apart["p"] == pytest.approx(2 / 70) and apart["groups"][1]["shapiro_p"] > 0
    paired = run(*arguments, "--paired", "--json")
    assert paired["test"] == "wilcoxon" and paired["statistics"]["cadence_spm"]["p"] == 2 / 16
    assert "Group 1 (4)" in run(*well) and (tmp_path / "out.svg").stat().st_size


def test_bad_input_names_its_cause(write, tmp_path):
    walk = write(trunk())
    still = write(Samples(np.arange(900) * 20_000, np.tile([0.0, 0.0, 1.0], (900, 1))))
    for arguments, cause in (
        ([still], "^No walk was found"),
        ([walk, still], f"{still.name}: No walk"),
        ([walk, "--paired"], "as many files"),
        ([walk, "--plot", walk], "destroy the recording"),
        ([tmp_path / "absent.csv"], "absent.csv"),
    ):
        with pytest.raises(CommandError, match=cause):
            run(*arguments)
