"""`analyse`, `import`, `nightly` and `export` on ten days of simulated walking against one.

DATABASE_URL names the TimescaleDB server.
"""

import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from analytics.gait import simulation
from benchmarks.analysis_speed import COMMAND, DAY, START_US, write_csv
from benchmarks.datasets import print_table
from benchmarks.scratch import scratch_database


def run(*arguments: object) -> tuple[float, float]:
    """Elapsed seconds and peak megabytes."""
    began = time.monotonic()
    command = [sys.executable, "-c", COMMAND, *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, check=True)
    return time.monotonic() - began, float(done.stderr.split()[-1]) * 1024 / 1e6


def main() -> None:
    rng = np.random.default_rng(0)
    t_us = START_US + np.arange(DAY) * 40_000 + rng.integers(0, 10_000, DAY)
    xyz_g = simulation.walking(rng, 24 * 3600)
    costs: dict[str, list[tuple[float, float]]] = defaultdict(list)
    with scratch_database(), tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder) / "recording.csv", Path(folder) / "export.csv"
        for days in (1, 10):
            write_csv(path, t_us, xyz_g, days)
            if days == 1:
                run("analyse", path)  # compiles the kernels
            run("enrol", f"--patient={days}", f"--device={days}", "--since=2023-01-01")
            costs["analyse"].append(run("analyse", path))
            costs["import"].append(run("import", path, f"--device={days}"))
            costs["nightly"].append(run("nightly"))
            costs["export"].append(run("export", "samples", f"--patient={days}", f"--out={out}"))
    rows = [
        [
            name,
            f"{one[0]:.1f} s, {one[1]:.0f} MB",
            f"{ten[0]:.1f} s, {ten[1]:.0f} MB",
            f"{ten[0] / one[0]:.1f}",
            f"{ten[1] / one[1]:.2f}",
        ]
        for name, (one, ten) in costs.items()
    ]
    header = ["Command", "One day", "Ten days", "Time ratio", "Memory ratio"]
    print_table("Long recordings at 25 Hz", header, rows)


if __name__ == "__main__":
    main()
