import json
import shutil
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from django.core.management import CommandError, call_command

from analytics.gait import algorithm_version, analyse, simulation
from analytics.gait.model import SHIPPED
from analytics.gait.training import fitting, procedure
from analytics.gait.training.examples import Examples, examples_of
from analytics.gait.training.own import OwnRecordings
from analytics.gait.training.recordings import Clip
from benchmarks.datasets import evenly
from common.errors import InputError

SLEEPING = "7030 sleeping;MET 0.95"
STROLLING = "transportation;walking;17250 walking as the single means to a destination;MET 3.0"
KITCHEN = "home activity;household chores;5035 kitchen activity, standing;MET 3.3"


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(procedure, "COPIES", 1)
    monkeypatch.setattr(procedure, "MOST_SIMULATED_PEOPLE", 2)
    for grid in ("WALKING_GRID", "ACTIVITY_GRID"):
        monkeypatch.setattr(fitting, grid, getattr(fitting, grid)[:2])


def train(*arguments):
    call_command("train", *map(str, arguments), "--json", stdout=(out := StringIO()))
    return json.loads(out.getvalue())


def labelled(seed, activities, duration_s=151, rate_hz=25):
    rng = np.random.default_rng(seed)
    parts = [make(rng, duration_s, rate_hz=rate_hz).round(3) for make in activities.values()]
    table = pd.DataFrame(np.vstack(parts), columns=["x", "y", "z"])
    table.insert(0, "t", np.arange(len(table)) / rate_hz)
    return table.assign(label=np.repeat(list(activities), len(parts[0])))


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    kinds = {"Walk": simulation.walking, "sitting": simulation.sitting, "sleep": simulation.table}
    for person in range(3):
        labelled(person, kinds).to_csv(folder / f"person{person}.csv", index=False)
    return folder


def test_own_recordings_train_a_model_that_analyse_then_uses(own, tmp_path, monkeypatch):
    result = train(own, "--out", tmp_path / "model")
    assert (result["people"], result["folds"], len(result["trials"])) == (3, 3, 2)
    assert result["windows"] == {"sit-stand": 15, "sleep": 15, "walking": 15}
    assert result["labels"] == {"Walk": "walking", "sitting": "sit-stand", "sleep": "sleep"}
    assert result["walking_f1"] > 0.9

    shipped = algorithm_version()
    monkeypatch.setenv("GAITMONITOR_MODEL", str(tmp_path / "model"))
    assert shipped != algorithm_version() == f"2-{result['fingerprint']}"
    rng = np.random.default_rng(9)
    analysis = analyse(*evenly(np.vstack([simulation.walking(rng, 60), simulation.table(rng, 60)])))
    assert [window.activity for window in analysis.windows] == ["walking"] * 2 + ["sleep"] * 2


def test_training_is_seeded(own, tmp_path):
    def fingerprint(name, seed):
        return train(own, "--out", tmp_path / name, "--seed", seed, "--folds", 2)["fingerprint"]

    assert fingerprint("first", 1) == fingerprint("again", 1) != fingerprint("other", 2)


def test_capture_24_as_it_is_downloaded(tmp_path):
    kinds = {SLEEPING: simulation.sleeping, "": simulation.sitting}
    kinds |= {STROLLING: simulation.walking, KITCHEN: simulation.hand_work}
    for number in (1, 2):
        table = labelled(number, kinds, duration_s=31, rate_hz=100)
        times = pd.Timestamp("2016-11-13 02:18") + pd.to_timedelta(table.pop("t"), unit="s")
        table.insert(0, "time", times.dt.round("ms").dt.strftime("%Y-%m-%d %H:%M:%S.%f"))
        table = table.rename(columns={"label": "annotation"})
        table.to_csv(tmp_path / f"P00{number}.csv.gz", index=False)
    (tmp_path / "metadata.csv").write_text("pid,age,sex\nP001,38-52,F\n")
    scheme = {"annotation": [SLEEPING, STROLLING, KITCHEN]}
    scheme["label:Willetts2018"] = ["sleep", "walking", "mixed"]
    pd.DataFrame(scheme).to_csv(tmp_path / "annotation-label-dictionary.csv", index=False)

    result = train(tmp_path, "--out", tmp_path / "model")
    assert result["labels"] == {SLEEPING: "sleep", STROLLING: "walking", KITCHEN: "other"}
    assert result["windows"] == {"other": 2, "sleep": 2, "walking": 2}


def test_one_file_may_hold_several_people(tmp_path):
    kinds = {"walking": simulation.walking, "not walking": simulation.hand_work}
    tables = [labelled(n, kinds, 61).assign(person=f"p{n}") for n in range(2)]
    pd.concat(tables).to_parquet(tmp_path / "all.parquet")
    clips = list(OwnRecordings().clips(tmp_path / "all.parquet"))
    assert [(clip.person, clip.activity) for clip in clips] == [
        *(("p0", "walking"), ("p0", "other"), ("p1", "walking"), ("p1", "other"))
    ]


def test_of_the_public_folder_only_the_permitted_sets_are_read(tmp_path):
    for name in ("wisdm", "pebble"):
        (tmp_path / name).mkdir()
        labelled(0, {"walking": simulation.walking}, 31).to_parquet(tmp_path / name / "1.parquet")
    assert [clip.person for clip in procedure.read_clips([tmp_path], OwnRecordings())] == [
        "wisdm/1"
    ]


def test_folds_keep_people_whole_and_share_out_a_rare_activity():
    rng = np.random.default_rng(0)
    still = simulation.table(rng, 60)
    clips = [Clip(f"p{n}", "", "sleep" if n < 3 else "walking", still) for n in range(12)]
    examples = Examples.join(examples_of(clips, 1, rng))
    table = pd.DataFrame({"person": examples.person, "activity": examples.activity})
    table["fold"] = fitting.person_folds(examples, 3, rng)
    assert (table.groupby("person")["fold"].nunique() == 1).all()
    people = table.groupby(["activity", "fold"])["person"].nunique()
    assert people.tolist() == [1, 1, 1, 3, 3, 3]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table, "at least two people"),
        (lambda table: table.drop(columns="label"), "no column label"),
        (lambda table: table.assign(label="sitting"), "needs walking"),
        (lambda table: table.assign(z=table["z"] * 1000), "values in g"),
        (lambda table: table.assign(x="n/a"), "is not a number"),
        (lambda table: table.assign(t="noon"), "'noon' is not a time"),
        (lambda table: table[:0], "Found: nothing"),
    ],
)
def test_unusable_recordings_name_the_cause(tmp_path, spoil, message):
    table = labelled(0, {"walking": simulation.walking, "sitting": simulation.sitting}, 31)
    spoil(table).to_csv(tmp_path / "one.csv", index=False)
    with pytest.raises(CommandError, match=message):
        train(tmp_path / "one.csv", "--out", tmp_path / "model")
    assert not (tmp_path / "model").exists()


@pytest.mark.parametrize("content", [None, b"", b"not a model", b"{L\x00\x00\xff"])
def test_a_missing_or_damaged_model_is_named(tmp_path, monkeypatch, content):
    shutil.copy(SHIPPED / "activity.ubj", tmp_path)
    if content is not None:
        (tmp_path / "walking.ubj").write_bytes(content)
    monkeypatch.setenv("GAITMONITOR_MODEL", str(tmp_path))
    with pytest.raises(InputError, match=str(tmp_path)):
        analyse([], [])


def test_a_model_for_other_features_is_refused(tmp_path, monkeypatch):
    for name in ("walking.ubj", "activity.ubj"):
        shutil.copy(SHIPPED / "activity.ubj", tmp_path / name)
    monkeypatch.setenv("GAITMONITOR_MODEL", str(tmp_path))
    with pytest.raises(InputError, match="other features"):
        analyse([], [])
