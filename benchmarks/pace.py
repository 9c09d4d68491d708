"""Every table on pace: python -m benchmarks.pace"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from analytics.gait.walktests.pace import PACES, PASS_MARK, PaceFit, fit_paces, pace_shares
from analytics.gait.walktests.pace.features import FEATURES
from analytics.gait.walktests.steady import PIECE_S, one_pace_pieces
from analytics.gait.walktests.stretches import split_at_gaps
from benchmarks import datasets
from benchmarks.datasets import Recording
from common.errors import InputError

LABELS = ("walk_slow", "walk_mod", "walk_fast")
SITES = ("thigh", "wrist")

Walks = Sequence[Recording]  # slow, normal, fast


def selfback(site: str) -> list[Walks]:
    """In order of number. The features were chosen on the first person, the third, and so on."""
    tables = map(pd.read_parquet, datasets.files("selfback", f"*_{site}"))
    return [[datasets.arrays(t[t["label"] == label]) for label in LABELS] for t in tables]


def fit(walks: Walks, features: str = "spectra") -> PaceFit:
    slow, normal, fast = ((t_us, xyz_g, None) for t_us, xyz_g in walks)
    return fit_paces(slow, normal, fast, features)


def fit_all(tests: Sequence[Walks], features: str = "spectra") -> list[PaceFit]:
    """Leaves out those with too little steady walking, which tables show as refused."""
    fits = []
    for walks in tests:
        with suppress(InputError):
            fits.append(fit(walks, features))
    return fits


def part(walk: Recording, start: float, stop: float, every: int = 1) -> Recording:
    """Between two shares of its length."""
    rows = slice(round(start * len(walk[0])), round(stop * len(walk[0])), every)
    return walk[0][rows], walk[1][rows]


HEADER = ["Tests", "Refused", "Above 500", "Separated", "Median criterion", "Unseen accuracy"]


def outcome(tests: Sequence[Walks], features: str = "spectra") -> list[object]:
    fits = fit_all(tests, features)
    counts = (sum(f.criterion > PASS_MARK for f in fits), sum(f.separated for f in fits))
    return [
        len(tests),
        len(tests) - len(fits),
        *(f"{count} ({100 * count / len(tests):.0f} %)" for count in counts),
        f"{np.median([f.criterion for f in fits]):,.0f}",
        f"{100 * np.mean([f.held_out_accuracy for f in fits]):.1f} %",
    ]


def report_paces(people: dict[str, list[Walks]]) -> None:
    rows = []
    for site, everyone in people.items():
        groups = {"all": everyone, "choosing": everyone[::2], "others": everyone[1::2]}
        groups["all, first minute"] = [[part(w, 0, 1 / 3) for w in walks] for walks in everyone]
        groups["all, 25 Hz"] = [[part(w, 0, 1, 4) for w in walks] for walks in everyone]
        rows += [[site, "spectra", name, *outcome(tests)] for name, tests in groups.items()]
        rows.append([site, "paper", "all", *outcome(everyone, "paper")])
    datasets.print_table("Three paces", ["Site", "Features", "People", *HEADER], rows)


def report_false_passes(people: dict[str, list[Walks]]) -> None:
    tests = [walks for everyone in people.values() for walks in everyone]
    every_walk = [walk for walks in tests for walk in walks]
    cases = {
        "One pace, in thirds": [
            [part(w, n / 3, (n + 1) / 3) for n in range(3)] for w in every_walk
        ],
        "One pace, 30 s each": [
            [part(w, n / 6, (n + 1) / 6) for n in (0, 2, 5)] for w in every_walk
        ],
        "Two alike": [[s, part(n, 0, 0.5), part(n, 0.5, 1)] for s, n, _ in tests],
    }
    rows = [[name, f, *outcome(case, f)] for name, case in cases.items() for f in FEATURES]
    datasets.print_table("Should not separate", ["Walks", "Features", *HEADER], rows)


def report_daily_life(people: dict[str, list[Walks]]) -> None:
    """Fitted on the first two minutes at 100 Hz, and used on the last minute."""
    rows = []
    for site, everyone in people.items():
        right: dict[str, list[float]] = {"100 Hz": [], "25 Hz, turned": []}
        for seed, walks in enumerate(everyone):
            fits = fit_all([[part(walk, 0, 2 / 3) for walk in walks]])
            if not fits or fits[0].model.unusable_because():
                continue
            for pace, walk in zip(PACES, walks, strict=True):
                t_us, xyz_g = part(walk, 2 / 3, 1)
                turned = t_us[::4], Rotation.random(None, seed).apply(xyz_g[::4])
                for found, later in zip(right.values(), [(t_us, xyz_g), turned], strict=True):
                    found.append((pace_shares(fits[0].model, *later).shares or {pace: 0})[pace])
        means = [f"{100 * np.mean(shares):.1f} %" for shares in right.values()]
        rows.append([site, len(right["100 Hz"]) // len(PACES), *means])
    datasets.print_table("Later walking named correctly", ["Site", "Usable", *right], rows)


def report_turns() -> None:
    rows = [[gyro, *np.sum(list(_kept_pieces(gyro)), axis=0)] for gyro in (True, False)]
    header = ["Gyroscope", "Pieces kept", "Across the turn", "Over 0.5 s outside the walk"]
    datasets.print_table("Turns, starts and stops in lumbar_healthy", header, rows)


def _kept_pieces(gyro: bool) -> Iterator[tuple[int, int, int]]:
    folder = datasets.folder("lumbar_healthy")
    for trial in pd.read_csv(folder / "trials.csv").itertuples():
        table = pd.read_parquet(folder / f"{trial.file}.parquet")
        gyro_dps = table[["gx", "gy", "gz"]].to_numpy() if gyro else None
        stretches = split_at_gaps(*datasets.arrays(table), gyro_dps, shortest_s=PIECE_S)
        for piece in one_pace_pieces(stretches):
            start_s = table["t"].iloc[0] + stretches[piece.stretch].offset_s + piece.start_s
            turn_s, stop_s = (trial.uturn_start_s + trial.uturn_end_s) / 2, start_s + PIECE_S
            outside = start_s < trial.walk_start_s - 0.5 or stop_s > trial.walk_end_s + 0.5
            yield 1, start_s < turn_s < stop_s, outside


def main() -> None:
    people = {site: selfback(site) for site in SITES}
    report_paces(people)
    report_false_passes(people)
    report_daily_life(people)
    report_turns()


if __name__ == "__main__":
    main()
