"""Time and memory of the file readers, on simulated files: `python -m benchmarks.reading`."""

import argparse
import io
import json
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

START_S = 1_767_225_600  # the first of January 2026
DAY_S = 86_400
HOUR_S = 3600
WALK_COLUMNS = ["duration_s", "entropy", "mean_frequency_hz", "cadence_spm", "intensity_g"]

random = np.random.default_rng(0)


def movement_g(count: int) -> NDArray[np.float64]:
    return random.normal([-0.84, 0.48, 0.25], 0.15, (count, 3)).round(3)


def as_csv(columns: dict[str, object], header: bool) -> bytes:
    options = pyarrow.csv.WriteOptions(include_header=header, quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), buffer := io.BytesIO(), options)
    return buffer.getvalue()


def csv_hours(days: int, shuffled: bool = False) -> Iterator[bytes]:
    """At 25 Hz. Shuffled, each stretch of the file has rows from all over the recording."""
    hours, count = days * 24, HOUR_S * 25
    x, y, z = movement_g(count).T.copy()
    for hour in range(hours):
        rows = random.permutation(count) * hours + hour if shuffled else np.arange(count)
        t_ms = START_S * 1000 + (rows if shuffled else rows + hour * count) * 40
        yield as_csv({"timestamp": t_ms.astype("M8[ms]"), "x": x, "y": y, "z": z}, hour == 0)


def cwa_hours(days: int) -> Iterator[bytes]:
    """At 100 Hz, for up to 31 days."""
    from recordings.files.loggers.axivity import SECTOR

    yield b"MD\xfc\x03".ljust(1024, b"\0")
    sectors = np.zeros(HOUR_S * 100 // 120, SECTOR)
    x, y, z = (np.rint(movement_g(HOUR_S * 100) * 256).clip(-512, 511).astype(int) & 1023).T
    sectors["data"] = (z << 20 | y << 10 | x).astype("<u4").view("u1").reshape(-1, 480)
    for field, value in {"tag": b"AX", "rate": 0x4A, "packing": 0x30, "count": 120}.items():
        sectors[field] = value
    second, past = np.divmod(np.arange(len(sectors)) * 120, 100)
    sectors["stamped_sample"] = -past
    for hour in range(days * 24):
        date = 26 << 26 | 1 << 22 | (hour // 24 + 1) << 17 | hour % 24 << 12
        sectors["stamp"], sectors["checksum"] = date | second // 60 << 6 | second % 60, 0
        sectors["checksum"] = -sectors.view("<u2").reshape(-1, 256).sum(1, dtype=np.uint16)
        yield sectors.tobytes()


def bin_hours(days: int) -> Iterator[bytes]:
    """At 100 Hz."""
    calibration = "".join(f"{axis} gain:25600\r\n{axis} offset:0\r\n" for axis in "xyz")
    yield f"Device Identity\r\nMeasurement Frequency:100 Hz\r\n{calibration}".encode()
    counts = np.rint(movement_g(300) * 256).astype(int) & 4095
    digits = "".join(f"{x:03X}{y:03X}{z:03X}000" for x, y, z in counts.tolist())
    page = f"Recorded Data\r\nPage Time:{{}}:000\r\nMeasurement Frequency:100\r\n{digits}\r\n"
    for hour in range(days * 24):
        starts = (START_S + hour * HOUR_S + np.arange(0, HOUR_S, 3)).astype("M8[s]")
        yield "".join(page.format(str(start).replace("T", " ")) for start in starts).encode()


def gt3x_file(days: int) -> Iterator[bytes]:
    """At 100 Hz."""
    records = np.zeros(HOUR_S, "u1,u1,<u4,<u2,(300,)<i2,u1")
    records["f0"], records["f1"], records["f3"] = 0x1E, 26, 600
    records["f4"] = np.rint(movement_g(HOUR_S * 100) * 256).reshape(HOUR_S, 300)
    with tempfile.TemporaryFile() as file:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("info.txt", "Sample Rate: 100\nTimeZone: 00:00:00\n")
            with archive.open("log.bin", "w") as log:
                for hour in range(days * 24):
                    records["f2"], records["f5"] = START_S + hour * HOUR_S + np.arange(HOUR_S), 0
                    records["f5"] = ~np.bitwise_xor.reduce(
                        records.view("u1").reshape(HOUR_S, -1), 1
                    )
                    log.write(records.tobytes())
        file.seek(0)
        yield from iter(lambda: file.read(1 << 20), b"")


def walks_table() -> Iterator[bytes]:
    for part in range(14):
        starts = (START_S + random.integers(0, 300 * DAY_S, 100_000)).astype("M8[s]")
        text = np.char.add(starts.astype(str), "+01:00")
        values = {name: random.random(100_000).round(4) for name in WALK_COLUMNS}
        yield as_csv({"patient": [f"P{part}"] * 100_000, "start": text, **values}, part == 0)


CASES: dict[str, Callable[[], Iterator[bytes]]] = {
    "CSV, 1 day at 25 Hz": lambda: csv_hours(1),
    "CSV, 10 days at 25 Hz": lambda: csv_hours(10),
    "CSV, 10 days at 25 Hz, shuffled": lambda: csv_hours(10, shuffled=True),
    ".cwa, 7 days at 100 Hz": lambda: cwa_hours(7),
    ".bin, 7 days at 100 Hz": lambda: bin_hours(7),
    ".gt3x, 7 days at 100 Hz": lambda: gt3x_file(7),
    "Table of walks": walks_table,
}


def read_recording(path: str) -> int:
    from recordings.files import open_recording

    return sum(len(chunk) for chunk in open_recording(path).chunks())


def read_walks(path: str) -> int:
    from common.tables import local_dates, numbers, read_table

    table = read_table(path, ["patient", "start", *WALK_COLUMNS])
    columns = [local_dates(table, "start"), *(numbers(table, name) for name in WALK_COLUMNS)]
    return len(columns[0])


def peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage starts from the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1000
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(path: str) -> dict[str, float]:
    """Runs in a process of its own. Imports are paid for before the clock starts."""
    import common.tables.reading  # noqa: F401
    import recordings.files  # noqa: F401

    idle_mb, started_s = peak_mb(), time.process_time()
    rows = read_walks(path) if path.endswith("walks") else read_recording(path)
    return {"rows": rows, "s": time.process_time() - started_s, "idle": idle_mb, "peak": peak_mb()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="run the cases whose name has this")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure(options.measure)))
        return
    print("| File | Size, MB | Rows | CPU, s | Memory above imports, MB | Peak, MB |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in (name for name in CASES if options.only in name):
        with tempfile.NamedTemporaryFile(suffix=name.split()[-1]) as file:
            file.writelines(CASES[name]())
            file.flush()
            command = [sys.executable, "-m", "benchmarks.reading", "--measure", file.name]
            found = json.loads(subprocess.check_output(command))
            print(
                f"| {name} | {file.tell() / 1e6:.0f} | {found['rows']:,} | {found['s']:.1f} "
                f"| {found['peak'] - found['idle']:.0f} | {found['peak']:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
