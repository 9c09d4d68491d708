import json
import re
from io import StringIO

import numpy as np
import pytest
from django.core.management import CommandError, call_command

from analytics.gait import simulation


def run(*arguments):
    call_command(*map(str, arguments), stdout=(out := StringIO()))
    return out.getvalue()


def save(path, xyz_g):
    rows = np.column_stack([np.arange(len(xyz_g)) / 25, xyz_g])
    np.savetxt(path, rows, "%.4f", ",", header="t,x,y,z", comments="")
    return path


@pytest.fixture(scope="module")
def walks(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("paces"), np.random.default_rng(0)
    return [
        save(folder / f"{spm}.csv", simulation.walking(rng, 60, cadence_spm=spm, intensity_g=g))
        for spm, g in [(85, 0.12), (105, 0.2), (125, 0.32)]
    ]


@pytest.fixture
def one_bout(tmp_path):
    xyz_g = simulation.walking(np.random.default_rng(0), 60)
    xyz_g[:500] = xyz_g[1000:] = xyz_g.mean(axis=0)
    return save(tmp_path / "bout.csv", xyz_g)


@pytest.mark.parametrize("method", [[], ["--method", "mtms"]])
def test_bouts_gives_the_documented_json_and_a_plot(one_bout, tmp_path, method):
    result = json.loads(run("bouts", one_bout, *method, "--json", "--plot", tmp_path / "b.png"))
    assert result["bouts"] == [pytest.approx({"offset_s": 20, "duration_s": 20}, abs=2)]
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")


def test_tuning_prints_settings_that_can_be_used_again(one_bout, tmp_path):
    (labels := tmp_path / "true.csv").write_text("offset_s;duration_s\n20,0;20,0\n")
    poor = ["bouts", one_bout, "--method", "mgm", "--alpha", "0.01"]
    tuned = run(*poor, "--tune", labels).splitlines()
    before, after = map(float, re.findall(r"([\d.]+) %", tuned[1]))
    assert before < 50 and after > 95
    assert run("bouts", one_bout, *tuned[0].split()[1:]).splitlines()[1:] == tuned[2:]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ("offset_s,duration_s\n5,\n", "true.csv: line 2 needs"),
        ("offset_s,duration_s\n900,5\n", "no walking"),
        ("start,stop\n5,9\n", "true.csv: .*offset_s"),
    ],
)
def test_bad_labels_are_named(one_bout, tmp_path, labels, cause):
    (path := tmp_path / "true.csv").write_text(labels)
    with pytest.raises(CommandError, match=cause):
        run("bouts", one_bout, "--tune", path)


def test_a_plot_never_replaces_a_recording(one_bout, walks):
    for command in (["bouts", one_bout], ["paces", *walks]):
        with pytest.raises(CommandError, match="would destroy"):
            run(*command, "--plot", command[-1])


def test_paces_gives_the_documented_json(walks):
    result = json.loads(run("paces", *walks, "--json"))
    assert result["separated"] is True
    assert result["criterion"] > 500 and 0.95 < result["held_out_accuracy"] <= 1


def test_paces_ranks_sites_and_draws_them(walks, tmp_path):
    alike, plot = [walks[0]] * 3, tmp_path / "p.svg"
    summary = run("paces", *alike, "--site", "wrist", "--also", "thigh", *walks, "--plot", plot)
    assert summary.startswith("1. thigh: the three paces are separated.")
    assert "2. wrist: the three paces are not separated." in summary
    assert "thigh: separated" in plot.read_text()


def test_paces_names_the_file_that_is_wrong(walks, tmp_path):
    (empty := tmp_path / "empty.csv").write_text("t,x,y,z\n")
    with pytest.raises(CommandError, match=r"empty\.csv"):
        run("paces", *walks[:2], empty)
