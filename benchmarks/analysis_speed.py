"""CPU time for a fully active day, beside the fastest peer, and the `analyse` command's memory."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from analytics.gait import analyse, simulation
from analytics.gait.kernels import Floats
from analytics.gait.training.public import TRAINING_SETS, public_clips
from benchmarks import datasets
from benchmarks.walking_detectors import OURS, PEER, ambulation

DAY = 24 * 3600 * 25
START_US = 1_700_000_000 * 10**6
REPEATS = 5
# Linux gives the true peak here; getrusage would start from that of the parent.
COMMAND = """
import sys, time
from gaitmonitor.cli import main
main()
peak_kb = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(time.process_time(), peak_kb, file=sys.stderr)
"""


def days() -> dict[str, Floats]:
    found: dict[str, Floats] = {
        "Simulated walking": simulation.walking(np.random.default_rng(0), 24 * 3600)
    }
    if datasets.DATA.is_dir():
        clips = [clip for name in TRAINING_SETS for clip in public_clips(datasets.folder(name))]
        for name, activity in (("Real walking", "walking"), ("Real activity, no walking", "other")):
            joined = np.concatenate([clip.xyz_g for clip in clips if clip.activity == activity])
            found[name] = np.resize(joined.astype(np.float64), (DAY, 3))
    return found


def cpu_s(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def compare(t_us: np.ndarray, xyz_g: Floats) -> list[str]:
    """The two take turns, so that a busy machine slows both. The first turn only warms up."""
    jobs: list[Callable[[], object]] = [partial(analyse, t_us, xyz_g)]
    if peer := ambulation():
        jobs.append(partial(peer.predict, time=t_us / 1e6, accel=xyz_g))
    turns = [[cpu_s(job) for job in jobs] for _ in range(REPEATS + 1)]
    ours_s, *peer_s = np.median(turns[1:], axis=0)
    beside = [f"{peer_s[0]:.2f} s", f"{peer_s[0] / ours_s:.1f}"] if peer_s else ["", ""]
    return [f"{ours_s:.3f} s", *beside]


def write_csv(path: Path, t_us: np.ndarray, xyz_g: Floats, count: int) -> None:
    with path.open("wb") as file:
        for day in range(count):
            times = (t_us + day * 86_400 * 10**6).astype("M8[us]")
            table = pa.table([times, *xyz_g.T.round(3)], names=["timestamp", "x", "y", "z"])
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=day == 0))


def run_command(path: Path, cache: Path) -> list[str]:
    done = subprocess.run(
        [sys.executable, "-c", COMMAND, "analyse", str(path), "--json"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        capture_output=True,
        check=True,
    )
    used_s, peak_kb = map(float, done.stderr.split()[-2:])
    return [f"{used_s:.1f} s", f"{peak_kb * 1024 / 1e6:.0f} MB"]


def main() -> None:
    t_us = START_US + np.arange(DAY) * 40_000 + np.random.default_rng(0).integers(0, 10_000, DAY)
    signals = days()
    rows = [[name, *compare(t_us, xyz_g)] for name, xyz_g in signals.items()]
    datasets.print_table("CPU time for 24 hours at 25 Hz", ["", OURS, PEER, "Times faster"], rows)

    with tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder) / "recording.csv", []
        for name, count in (("3 days, compiling the kernels", 3), ("1 day", 1), ("14 days", 14)):
            write_csv(path, t_us, signals["Simulated walking"], count)
            rows.append([name, *run_command(path, Path(folder))])
    datasets.print_table("The command on a plain CSV file", ["", "CPU time", "Peak memory"], rows)


if __name__ == "__main__":
    main()
