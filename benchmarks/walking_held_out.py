"""The training sets, scored on people left out: five models, each tested on a fifth of them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analytics.gait.classifier import Classifier, load_classifier
from analytics.gait.kernels import Floats
from analytics.gait.model import SHIPPED
from analytics.gait.pipeline import run
from analytics.gait.results import ACTIVITIES
from analytics.gait.training import fitting
from analytics.gait.training.examples import Examples, examples_of
from analytics.gait.training.public import (
    LEVEL_WALKING,
    STAIRS,
    TRAINING_SETS,
    UNFIT_FOR_TRAINING,
    public_clips,
)
from analytics.gait.training.recordings import Clip, evenly_sampled, label_runs
from analytics.gait.training.step_models import StepTraining, fit_steps
from benchmarks import datasets
from benchmarks import walking_detectors as detectors

FOLDS = 5
SLEEP_STAGES = ("N1", "N2", "N3", "REM")
ALTERED = {  # from which label, at what speed, with how much movement
    "Moderate walking, 20 % more slowly with half the movement": ("walk_mod", 0.8, 0.5),
    "Slow walking, 30 % more slowly with a third of the movement": ("walk_slow", 0.7, 1 / 3),
}
BOUTS_S = (5, 10, 15, 20)


def all_clips() -> list[Clip]:
    """With those that are unfit for training, since they must still be scored."""
    folders = map(datasets.folder, TRAINING_SETS)
    return [clip for folder in folders for clip in public_clips(folder, leave_out=set())]


def report(clips: list[Clip], examples: Examples) -> None:
    shipped, peer = load_classifier(SHIPPED), detectors.peer()
    folds = fitting.person_folds(examples, FOLDS, np.random.default_rng(1))
    training = StepTraining(np.random.default_rng(1))
    list(training.gather(clip for clip in clips if clip.label not in UNFIT_FOR_TRAINING))
    steps = training.examples(on_trunk=False)
    assert steps
    windows = []
    bouts: list[tuple[int, float, int]] = []
    cadences: list[tuple[str, str, str, float]] = []
    for fold in range(FOLDS):
        known, people = examples[folds != fold], set(examples.person[folds == fold])
        model = Classifier(
            fitting.fit_walking(known, fitting.setting_of(shipped.walking), 0),
            fitting.fit_activity(known, fitting.setting_of(shipped.activity), 0),
            fit_steps(steps[~pd.Series(steps.person).isin(people).to_numpy()], 0),
        )
        methods = {detectors.OURS: detectors.ours(model), detectors.PAPER: detectors.paper(known)}
        unseen = [clip for clip in clips if clip.person in people and len(clip.xyz_g) >= 750]
        for clip, label, xyz_g in _cases(unseen):
            found = {name: detect(xyz_g) for name, detect in (methods | peer).items()}
            windows.append(pd.DataFrame(found).assign(label=label, person=clip.person))
        bouts += _short_bouts(unseen, model)
        cadences += _cadences(unseen, model)
    _print_windows(pd.concat(windows))
    _print_bouts(pd.DataFrame(bouts, columns=["true_s", "found_s", "walks"]))
    _print_cadences(pd.DataFrame(cadences, columns=["person", "label", "site", "spm"]))


def report_three_classes(clips: list[Clip]) -> None:
    """The paper's experiment. The sleep comes from another device, which may itself be a clue."""
    rng = np.random.default_rng(0)
    awake = [c for c in clips if c.site == "wrist" and c.activity != "other"]
    awake = [clip for clip in awake if clip.label not in STAIRS]
    examples = Examples.join(examples_of([*awake, *_sleep_clips()], 1, rng))
    folds = fitting.person_folds(examples, FOLDS, rng)
    shipped = load_classifier(SHIPPED)
    ours, paper = np.empty((2, len(examples)), object)
    for fold in range(FOLDS):
        known, unseen = examples[folds != fold], examples.by_window[folds == fold]
        booster = fitting.fit_activity(known, fitting.setting_of(shipped.activity), 0)
        guesses = Classifier(shipped.walking, booster).activities(unseen)
        ours[folds == fold] = np.array(ACTIVITIES)[guesses]
        paper[folds == fold] = detectors.fit_paper_model(known)(unseen)
    truth = examples.activity[examples.original]
    scores = [f"{fitting.weighted_f1(truth, g[examples.original]):.3f}" for g in (ours, paper)]
    datasets.print_table(
        f"Walking, sit-stand and sleep: {pd.Series(truth).value_counts().to_dict()}",
        ["", detectors.OURS, detectors.PAPER],
        [["Weighted F1", *scores]],
    )


def _cases(clips: list[Clip]) -> Iterator[tuple[Clip, str, Floats]]:
    for clip in clips:
        yield clip, clip.label if clip.site == "wrist" else clip.site, clip.xyz_g
        for name, (label, speed, size) in ALTERED.items():
            if (clip.label, clip.site) == (label, "wrist"):
                altered = datasets.weakened(datasets.evenly(clip.xyz_g), speed, size)
                yield clip, name, next(evenly_sampled(*altered))


def _print_windows(windows: pd.DataFrame) -> None:
    label, person = windows.pop("label"), windows.pop("person")
    level, stairs = label.isin(LEVEL_WALKING), label.isin(STAIRS)
    other = ~(level | stairs | label.isin([*ALTERED, "thigh"]))

    def f1(name: str, walking: pd.Series, among: pd.Series) -> list[str]:
        scored = (walking | other) & among
        scores = (
            2 * windows[walking & among].sum() / (windows[scored].sum() + (walking & among).sum())
        )
        return [name, f"{scored.sum():,}", *(f"{score:.3f}" for score in scores)]

    def share(name: str, chosen: pd.Series) -> list[str]:
        return [name, f"{chosen.sum():,}", *(f"{100 * s:.1f} %" for s in windows[chosen].mean())]

    rows = [f1("Walking F1, stairs left out", level, label.notna())]
    rows += [f1(f"  {name} alone", level, person.str.startswith(name)) for name in TRAINING_SETS]
    rows += [f1("Walking F1, stairs as walking", level | stairs, label.notna())]
    rows += [share("Slow walking found", label == "walk_slow")]
    rows += [share(name, label == name) for name in ALTERED]
    rows += [share("Walking found at the thigh", label == "thigh")]
    rows += [share("Everything else called walking", other)]
    worst = windows[other].groupby(label[other])[detectors.OURS].mean().nlargest(4).index
    rows += [share(f"  {name}", label == name) for name in (*worst, "teeth")]
    datasets.print_table("People left out of training", ["", "Windows", *windows], rows)


def _short_bouts(clips: list[Clip], model: Classifier) -> Iterator[tuple[int, float, int]]:
    """A few seconds of a person's walking, spliced into their standing at any phase."""
    rng = np.random.default_rng(0)
    long = [clip for clip in clips if clip.site == "wrist" and len(clip.xyz_g) > 3000]
    standing = {clip.person: clip.xyz_g for clip in long if clip.label == "standing"}
    for clip in long:
        for length_s in BOUTS_S if clip.label in LEVEL_WALKING and clip.person in standing else ():
            still, bout = standing[clip.person], clip.xyz_g[1500 : 1500 + 25 * length_s]
            spliced = np.vstack([still[500 : rng.integers(1000, 1750)], bout, still[2000:3000]])
            analysis = run([datasets.evenly(spliced)], "wrist", model)
            yield length_s, analysis.walking_s, len(analysis.walks)


def _print_bouts(bouts: pd.DataFrame) -> None:
    rows = []
    for length_s, group in bouts.groupby("true_s"):
        found = group["found_s"][group["found_s"] > 0]
        counted, listed = len(found) / len(group), (group["walks"] > 0).mean()
        rows.append([f"{length_s} s", f"{counted:.0%}", f"{found.median():.1f} s", f"{listed:.0%}"])
    header = ["Bout", "Counted", "Median length found", "Listed as a walk"]
    datasets.print_table(f"Short bouts, {len(bouts) // len(BOUTS_S)} of each", header, rows)


def _cadences(clips: list[Clip], model: Classifier) -> Iterator[tuple[str, str, str, float]]:
    for clip in clips:
        if clip.label in LEVEL_WALKING:
            for walk in run([datasets.evenly(clip.xyz_g)], clip.site, model).walks:
                yield clip.person, clip.label, clip.site, walk.cadence_spm


def _print_cadences(walks: pd.DataFrame) -> None:
    both = walks.pivot_table("spm", ["person", "label"], "site", "median").dropna()
    apart = (both["wrist"] / both["thigh"] - 1).abs()
    wisdm = walks["spm"][walks["person"].str.startswith("wisdm")]
    rows = [
        ["selfback, wrist against thigh: median difference", f"{apart.median():.1%}"],
        ["  more than 20 % apart", f"{(apart > 0.2).sum()} of {len(apart)}"],
        [
            "wisdm's ordinary walks outside 80–150",
            f"{(~wisdm.between(80, 150)).sum()} of {len(wisdm)}",
        ],
    ]
    datasets.print_table("Cadence", ["", detectors.OURS], rows)


def _sleep_clips() -> Iterator[Clip]:
    for path in datasets.files("ichi14"):
        table = pd.read_parquet(path)
        sleeping = table["label"].isin(SLEEP_STAGES).to_numpy()
        for start, stop in label_runs(sleeping):
            for even in (
                evenly_sampled(*datasets.arrays(table[start:stop])) if sleeping[start] else ()
            ):
                yield Clip(f"ichi14/{path.stem}", "sleep", "sleep", even)
