"""The shipped model on older people, on people with Parkinson's disease, and under real tremor."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from analytics.gait import Bout, TremorSpell, analyse
from analytics.gait.classifier import Classifier, load_classifier
from analytics.gait.kernels import Floats, Mask
from analytics.gait.model import SHIPPED
from analytics.gait.pipeline import run
from analytics.gait.training.public import TRUNK_SETS, person_and_site, public_clips
from analytics.gait.training.recordings import Clip
from analytics.gait.training.step_models import StepTraining, fit_steps
from benchmarks import datasets
from benchmarks.datasets import Recording

REAL_STEPS = ("sweep", "step_up")  # neither walks nor free of steps
MEASURES = ["cadence_spm", "intensity_g"]

Finder = Callable[[pd.DataFrame, pd.Series], list[tuple[float, float, float]]]  # start, stop, m/s


def within(t_s: Floats, spans_s: Iterable[tuple[float, float]]) -> Mask:
    inside = np.zeros(len(t_s), bool)
    for start_s, stop_s in spans_s:
        inside[slice(*t_s.searchsorted([start_s, stop_s]))] = True
    return inside


def spans_s(found: Iterable[Bout | TremorSpell]) -> list[tuple[float, float]]:
    return [(each.start_us / 1e6, each.start_us / 1e6 + each.duration_s) for each in found]


def older_peoples_clips() -> pd.DataFrame:
    """Each clip of smartfall_older, and whether it has a bout."""
    clips = pd.read_csv(datasets.folder("smartfall_older") / "clips.csv")
    for person, own in clips.groupby("person"):
        table = pd.read_parquet(datasets.folder("smartfall_older") / f"{person}.parquet")
        middles_s = np.array(
            [np.mean(span) for span in spans_s(analyse(*datasets.arrays(table)).bouts)]
        )
        clips.loc[own.index, "found"] = middles_s.searchsorted(
            own["end_s"]
        ) > middles_s.searchsorted(own["start_s"])
    return clips.astype({"found": bool})


def older_peoples_shares(clips: pd.DataFrame) -> tuple[float, float]:
    """Of the walks, and of the clips without steps."""
    walks = clips["label"] == "tug_or_walk"
    return clips["found"][walks].mean(), clips["found"][
        ~walks & ~clips["label"].isin(REAL_STEPS)
    ].mean()


def time_in_bouts(path: Path, site: str, classifier: Classifier | None = None) -> pd.Series:
    """By label, the share of the time that lies in a bout."""
    table = pd.read_parquet(path)
    bouts = run([datasets.arrays(table)], site, classifier or load_classifier(SHIPPED)).bouts
    found = pd.Series(within(table["t"].to_numpy(), spans_s(bouts)))
    return found.groupby(table["label"].to_numpy()).mean().drop("", errors="ignore")


def tremor_found() -> pd.Series:
    """By score, the share of the time that is called tremor, with 1 g added."""
    table = pd.read_parquet(datasets.files("tremor")[0])
    t_us, xyz_g = datasets.arrays(table)
    found = within(t_us / 1e6, spans_s(analyse(t_us, xyz_g + np.array([0, 0, 1])).tremor_spells))
    score = table["label"].astype(str).str[-1]
    shares = pd.Series(found).groupby(score).mean()
    return pd.concat([shares, pd.Series({"2 or 3": found[score.isin(["2", "3"])].mean()})])


def false_tremor(clips: Iterable[Clip]) -> tuple[float, float]:
    """The share called tremor of everyday activities, and of brushing teeth."""
    rows = [
        (
            clip.label == "teeth",
            analyse(*datasets.evenly(clip.xyz_g)).tremor_s,
            len(clip.xyz_g) / 25,
        )
        for clip in clips
    ]
    sums = pd.DataFrame(rows).groupby(0).sum()
    return tuple(sums[1] / sums[2])


def with_real_tremor(recording: Recording, score: int) -> Recording:
    """The clips of that score, band-passed to 3.5 to 10 Hz, played one after another into it."""
    table = pd.read_parquet(datasets.files("tremor")[0])
    _, shake_g = datasets.arrays(table[table["label"].astype(str).str[-1] == str(score)])
    shake_g = sosfiltfilt(butter(4, (3.5, 10), "bandpass", fs=50, output="sos"), shake_g, axis=0)
    t_us, xyz_g = recording
    places = np.cumsum(np.diff(t_us, prepend=t_us[0]).clip(0, 500_000)) / 20_000 % len(shake_g)
    added = [np.interp(places, np.arange(len(shake_g)), axis) for axis in shake_g.T]
    return t_us, xyz_g + np.transpose(added)


def changes(before: Recording, after: Recording) -> pd.Series:
    """As ratios: walking time, the number of walks, and the medians of walks and of bouts."""

    def figures(recording: Recording) -> pd.Series:
        analysis = analyse(*recording)
        walks, bouts = pd.DataFrame(analysis.walks), pd.DataFrame(list(analysis.bouts))
        amounts = pd.Series({"walking_s": analysis.walking_s, "walks": len(walks)})
        medians = (
            walks[["entropy", *MEASURES]].median(),
            bouts[MEASURES].median().add_prefix("bouts' "),
        )
        return pd.concat([amounts, *medians])

    return figures(after) / figures(before)


def cut_from_walks(recording: Recording, length_s: int, amid_stillness: bool) -> pd.Series:
    """A piece of each walk: the share found, and its mean ratio to the walk and to its bout."""
    t_us, xyz_g = recording
    whole, rng = analyse(t_us, xyz_g), np.random.default_rng(0)
    starts_us = np.array([bout.start_us for bout in whole.bouts])
    ratios = []
    for walk in whole.walks:
        start_us = walk.start_us + rng.uniform(0, walk.duration_s - length_s) * 1e6
        part = slice(*t_us.searchsorted([start_us, start_us + length_s * 1e6]))
        piece = t_us[part], xyz_g[part]
        if found := analyse(*(_amid_stillness(piece, rng) if amid_stillness else piece)).bouts:
            short = max(found, key=lambda bout: bout.duration_s)
            long = whole.bouts[int(starts_us.searchsorted(walk.start_us + 15_000_000)) - 1]
            ratios.append(
                [getattr(short, m) / getattr(of, m) for of in (walk, long) for m in MEASURES]
            )
    names = [f"{measure}, {of}" for of in ("walk", "bout") for measure in MEASURES]
    return pd.Series([len(ratios) / len(whole.walks), *np.mean(ratios, axis=0)], ["found", *names])


def _amid_stillness(piece: Recording, rng: np.random.Generator) -> Recording:
    t_us, xyz_g = piece
    before, after = (np.arange(1, rng.integers(250, 1000)) * 40_000 for _ in range(2))
    still_g = rng.normal(xyz_g.mean(axis=0), 0.004, (len(before) + len(after), 3))
    times_us = np.concatenate([t_us[0] - before[::-1], t_us, t_us[-1] + after])
    return times_us, np.insert(still_g, len(before), xyz_g, axis=0)


def indoor_scores(find: Finder) -> pd.Series:
    """On mobilised: reference walking found, precision, and the mean error of each bout's speed."""
    folder = datasets.folder("mobilised")
    reference = pd.read_csv(folder / "walks.csv")
    people = pd.read_csv(folder / "people.csv").set_index("person")
    truth, found, errors = [], [], []
    for clip in pd.read_csv(folder / "clips.csv").itertuples():
        table = pd.read_parquet(folder / f"{clip.person}.parquet")
        table = table[table["t"].between(clip.start_s, clip.end_s)]
        walks = reference[
            (reference["person"] == clip.person)
            & reference["start_s"].between(clip.start_s, clip.end_s)
        ]
        if not len(walks):  # two trials have walking but no reference
            continue
        t_s, speed_m_s = table["t"].to_numpy(), np.full(len(table), np.nan)
        bouts = find(table, people.loc[clip.person])
        for start_s, stop_s, speed in bouts:
            speed_m_s[within(t_s, [(start_s, stop_s)])] = speed
        truth.append(within(t_s, walks[["start_s", "end_s"]].to_numpy()))
        found.append(within(t_s, [bout[:2] for bout in bouts]))
        for walk in walks.itertuples():
            errors.append(
                pd.Series(speed_m_s[within(t_s, [(walk.start_s, walk.end_s)])]).mean()
                - walk.speed_mps
            )
    is_so, called_so = np.concatenate(truth), np.concatenate(found)
    error = pd.Series(errors)
    return pd.Series(
        {
            "found": called_so[is_so].mean(),
            "precision": is_so[called_so].mean(),
            "speed error": error.abs().mean(),
            "signed": error.mean(),
            "bouts matched": error.count(),
        }
    )


def our_bouts(table: pd.DataFrame, person: pd.Series) -> list[tuple[float, float, float]]:
    bouts = analyse(*datasets.arrays(table), "lower-back", 100 * person["height_m"]).bouts
    return [
        (*span, bout.speed_m_s or np.nan) for span, bout in zip(spans_s(bouts), bouts, strict=True)
    ]


def mobgap_finders() -> dict[str, Finder]:
    """Its two pipelines as shipped, which also get the gyroscope and the sensor's height."""
    try:
        from mobgap.data import GaitDatasetFromData
        from mobgap.pipeline import MobilisedPipelineHealthy, MobilisedPipelineImpaired
    except ImportError:
        print("mobgap is left out: pip install mobgap", file=sys.stderr)
        return {}

    def find(
        pipeline: Any, table: pd.DataFrame, person: pd.Series
    ) -> list[tuple[float, float, float]]:
        columns = [f"{sensor}_{axis}" for sensor in ("acc", "gyr") for axis in "xyz"]
        samples = np.hstack([9.81 * table[["x", "y", "z"]], table[["gx", "gy", "gz"]]])
        dataset = GaitDatasetFromData(
            {"clip": {"LowerBack": pd.DataFrame(samples, columns=columns, dtype=float)}},
            100,
            _participant_metadata={"clip": person.to_dict()},
            _recording_metadata={"clip": {"measurement_condition": "laboratory"}},
        )
        with warnings.catch_warnings(action="ignore"):
            bouts = pipeline().run(dataset[0]).per_wb_parameters_
        origin_s = table["t"].iloc[0]
        return [
            (origin_s + b.start / 100, origin_s + b.end / 100, b.walking_speed_mps)
            for b in bouts.itertuples()
        ]

    return {
        "mobgap, healthy": partial(find, MobilisedPipelineHealthy),
        "mobgap, impaired": partial(find, MobilisedPipelineImpaired),
    }


def corridor_speed_errors() -> pd.Series:
    """On lumbar_healthy's 10 m out and back, against 20 m over the time less the turn."""
    errors = {}
    for trial in (
        pd.read_csv(datasets.folder("lumbar_healthy") / "trials.csv").dropna().itertuples()
    ):
        table = pd.read_parquet(datasets.folder("lumbar_healthy") / f"{trial.file}.parquet")
        legs = (trial.walk_start_s, trial.uturn_start_s), (trial.uturn_end_s, trial.walk_end_s)
        straight = table[within(table["t"].to_numpy(), legs)]
        bouts = analyse(*datasets.arrays(straight), "lower-back", trial.height_cm).bouts
        errors[trial.file] = (
            pd.Series([bout.speed_m_s for bout in bouts]).mean() - 20 / np.diff(legs).sum()
        )
    return pd.Series(errors)


def with_trunk_model_of_others() -> Iterator[tuple[Path, Classifier]]:
    """Each person's file of the trunk's training sets, and a classifier that has not seen them."""
    training = StepTraining(np.random.default_rng(0))
    folders = map(datasets.folder, TRUNK_SETS)
    list(training.gather(clip for folder in folders for clip in public_clips(folder)))
    examples = training.examples(on_trunk=True)
    assert examples
    for path in (path for name in TRUNK_SETS for path in datasets.files(name)):
        others = examples[examples.person != person_and_site(path)[0]]
        yield path, replace(load_classifier(SHIPPED), trunk_steps=fit_steps(others, 0))


def report() -> None:
    clips = older_peoples_clips()
    tuned_on = clips["person"].rank(method="dense") % 2 == 1
    halves = {"all": clips, "tuned on": clips[tuned_on], "the others": clips[~tuned_on]}
    shares = {name: older_peoples_shares(part) for name, part in halves.items()}
    _print("smartfall_older: clips with a bout", shares, index=["walks", "no steps"])

    trunk = {
        path.stem: time_in_bouts(path, "lower-back", model)
        for path, model in with_trunk_model_of_others()
    }
    _print("daphnet and stanford_lumbar, each person left out: time in bouts", trunk)
    wrist = {path.stem: time_in_bouts(path, "wrist") for path in datasets.files("stanford_wrist")}
    _print("stanford_wrist: time in bouts", wrist)

    finders = {"gaitmonitor": our_bouts} | mobgap_finders()
    _print("mobilised", {name: indoor_scores(find) for name, find in finders.items()})
    errors = corridor_speed_errors()
    _print(
        "lumbar_healthy: speed error",
        {"m/s": [errors.abs().mean(), errors.mean(), errors.count()]},
        index=["mean size", "mean", "trials"],
    )

    _print("tremor: time found, by score", {"share": tremor_found()})
    everyday = false_tremor(public_clips(datasets.folder("wisdm")))
    _print("wisdm: time called tremor", {"share": everyday}, index=["all but teeth", "teeth"])

    canonico = datasets.canonico()
    altered = {f"tremor scored {score}": with_real_tremor(canonico, score) for score in (1, 2, 3)}
    altered["30 % weaker, tremor scored 3"] = with_real_tremor(
        datasets.weakened(canonico, 1, 0.7), 3
    )
    for speed, size in ((0.85, 0.7), (0.85, 0.5), (1.1, 0.88)):
        altered[f"speed {speed}, size {size}"] = datasets.weakened(canonico, speed, size)
    _print(
        "canonico, altered: ratios",
        {name: changes(canonico, each) for name, each in altered.items()},
    )
    cuts = {
        f"{length_s} s amid {'stillness' if still else 'gaps'}": cut_from_walks(
            canonico, length_s, still
        )
        for length_s in (6, 10, 16)
        for still in (False, True)
    }
    _print("canonico, a piece of each walk: ratios", cuts)


def _print(title: str, rows: dict[str, Any], index: list[str] | None = None) -> None:
    table = pd.DataFrame(rows, index=index).T.round(3)
    datasets.print_table(title, ["", *table], table.itertuples())
