"""Every table on gait bouts: python -m benchmarks.bouts [PART ...]"""

import argparse
import math
import time
from collections.abc import Sequence

import numpy as np
from scipy.stats import spearmanr

from analytics.gait import simulation
from analytics.gait.walktests.bouts import METHODS, Bout, find_bouts
from analytics.gait.walktests.bouts.detection import Detector
from analytics.gait.walktests.bouts.settings import SHIPPED, Settings, choose_settings
from analytics.gait.walktests.bouts.tuning import Confusion, tune, within
from benchmarks import bouts_baselines, datasets
from benchmarks import bouts_recordings as recordings
from benchmarks.bouts_baselines import Finder
from benchmarks.bouts_recordings import Labelled

MARTINGALES = ("mtms", "mgm", "mrpm")
MEASURES = ("accuracy", "sensitivity", "specificity", "precision", "f1", "g_mean")


def finder(settings: Settings) -> Finder:
    return lambda recording: Detector(*recording.samples).find(settings).bouts


def confusion(tested: Sequence[Labelled], found: Sequence[Sequence[Bout]]) -> Confusion:
    """Sample by sample, over all the recordings together."""
    masks = [within(r.offsets_s, bouts) for r, bouts in zip(tested, found, strict=True)]
    return Confusion.of(np.concatenate(masks), np.concatenate([r.walking for r in tested]))


def durations_s(recording: Labelled, found: Sequence[Bout]) -> list[tuple[float, float]]:
    """Each true bout's duration, and that of the found bout that overlaps it most, or 0."""

    def overlap_s(one: Bout, other: Bout) -> float:
        return min(sum(one), sum(other)) - max(one.offset_s, other.offset_s)

    pairs = []
    for true in recording.bouts:
        matches = [(overlap_s(true, bout), bout.duration_s) for bout in found]
        pairs.append((true.duration_s, max([(0.0, 0.0), *matches])[1]))
    return pairs


def percent(share: float) -> str:
    return "–" if math.isnan(share) else f"{100 * share:.1f}"


def report_tuning() -> None:
    """The swarm does not start from the shipped constants, so this derives them afresh."""
    labelled = [(Detector(*r.samples), r.bouts) for r in recordings.hapt(tuning=True)]
    starts = [Settings(method) for method in METHODS]
    starts += [Settings(method, threshold="median-mad") for method in MARTINGALES]
    rows = [(s.method, s.threshold, tune(labelled, s).settings.constants) for s in starts]
    header = ["Method", "Threshold", "Constants"]
    datasets.print_table("Tuned on hapt's odd-numbered people", header, rows)


def report_table() -> None:
    finders = {method: finder(settings) for method, settings in SHIPPED.items()}
    finders |= {f"{m}, median-mad": finder(choose_settings(m, "median-mad")) for m in MARTINGALES}
    published = choose_settings("mtms", "median-mad", epsilon=0.31, alpha=0.1)
    finders["mtms, median-mad, the paper's constants"] = finder(published)
    finders["ELM"] = bouts_baselines.extreme_learning_machine(recordings.hapt(tuning=True))
    finders["Classifier"] = bouts_baselines.classifier

    tested, rows = recordings.hapt(tuning=False), []
    for name, find in finders.items():
        found = [find(recording) for recording in tested]
        pairs = [p for r, bouts in zip(tested, found, strict=True) for p in durations_s(r, bouts)]
        true_s, found_s = np.array(pairs).T
        rho = f"{spearmanr(true_s, found_s)[0]:.2f}" if np.ptp(found_s) else "–"
        measures = [percent(getattr(confusion(tested, found), name)) for name in MEASURES]
        worst = min(confusion([r], [b]).g_mean for r, b in zip(tested, found, strict=True))
        rows.append(
            [name, *measures, percent(worst), rho, f"{np.mean((true_s - found_s) ** 2):.2f}"]
        )
    title = f"{len(tested)} even-numbered people, {len(true_s)} bouts"
    datasets.print_table(title, ["Method", *MEASURES, "Worst person", "ρ", "MSE (s²)"], rows)


def report_elsewhere() -> None:
    hapt = recordings.hapt(tuning=False)
    cases = {
        "hapt at 25 Hz": [r.thinned(2) for r in hapt],
        "hapt, turned at random": [r.turned(seed) for seed, r in enumerate(hapt)],
        "hapt, level walking": recordings.hapt(tuning=False, walk="WALKING"),
        "hapt, rests cut to 6 s": [recordings.with_rest_of(r, 6) for r in hapt],
        "hapt, only walking": [recordings.only(r, walking=True) for r in hapt],
        "hapt, only standing": [recordings.only(r, walking=False) for r in hapt],
        "selfback, wrist": list(recordings.selfback_wrist()),
        "lumbar_healthy": list(recordings.lumbar_healthy()),
        "lumbar_stroke": list(recordings.lumbar_stroke()),
    }
    finders = {method: finder(settings) for method, settings in SHIPPED.items()}
    finders["mtms, median-mad"] = finder(choose_settings("mtms", "median-mad"))
    rows = []
    for name, tested in cases.items():
        counts = [confusion(tested, [find(r) for r in tested]) for find in finders.values()]
        rows.append(
            [name, *(f"{percent(c.sensitivity)} / {percent(c.specificity)}" for c in counts)]
        )
    datasets.print_table("Sensitivity / specificity", ["Recordings", *finders], rows)


def report_speed() -> None:
    rng = np.random.default_rng(0)
    kinds = (simulation.sitting, simulation.walking)
    hour_g = np.vstack([kind(rng, 180, rate_hz=50) for _ in range(10) for kind in kinds])
    find_bouts(*datasets.evenly(hour_g, 50), "mtms")  # compiles
    rows = []
    for hours in (1, 6, 24):
        samples, row = datasets.evenly(np.tile(hour_g, (hours, 1)), 50), [str(hours)]
        for method in ("sd", "mtms"):
            start_s = time.process_time()
            find_bouts(*samples, method)
            row.append(f"{time.process_time() - start_s:.2f}")
        rows.append(row)
    datasets.print_table("CPU seconds, simulated, 50 Hz", ["Hours", "sd", "mtms"], rows)


PARTS = {
    "tuning": report_tuning,
    "table": report_table,
    "elsewhere": report_elsewhere,
    "speed": report_speed,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    for part in parts:
        PARTS[part]()


if __name__ == "__main__":
    main()
