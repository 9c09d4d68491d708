"""HTTP intake against COPY of one row a sample: `DATABASE_URL=... python -m benchmarks.intake`.

Each way gets the same five-minute batches, ready encoded, one at a time and in turn, and is
timed from the first byte sent until the commit is confirmed.
"""

import argparse
import http.client
import json
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import product
from statistics import median
from typing import NamedTuple

import numpy as np
import psutil
import psycopg
from numpy.typing import NDArray

from benchmarks.datasets import print_table
from benchmarks.intake_service import (
    RATE_HZ,
    Service,
    enrol_watches,
    running_service,
    unbroken_walking,
)
from common.times import to_us
from recordings.client.sending import batches, body_of
from recordings.samples import Samples

BATCH = 5 * 60 * RATE_HZ
WARM_UP = 30  # batches, while the server loads its code and opens its connections
START = datetime(2024, 5, 6, tzinfo=UTC)
ROW_TABLE = """
    CREATE TABLE {name} (
        device_id bigint, time timestamptz, x real, y real, z real, PRIMARY KEY (device_id, time));
    SELECT create_hypertable('{name}', 'time', create_default_indexes => false)
"""
_POSTGRES_EPOCH_US = to_us(datetime(2000, 1, 1, tzinfo=UTC))
TABLE_OF_WAY = {
    "HTTP intake": "recordings_block",
    "COPY, text": "text_sample",
    "COPY, binary": "binary_sample",
}


class Result(NamedTuple):
    per_s: float
    per_cpu_s: float  # of the web server and the database together
    bytes_a_sample: float


def binary_rows(device_id: int, batch: Samples) -> bytes:
    """COPY's fastest format, which leaves the server nothing to parse."""
    columns = [(">i8", device_id), (">i8", batch.t_us - _POSTGRES_EPOCH_US)]
    columns += [(">f4", axis) for axis in batch.xyz_g.T]
    rows = np.empty(len(batch), ",".join([">i2", *(f">i4,{kind}" for kind, _ in columns)]))
    rows["f0"] = len(columns)
    for number, (kind, values) in enumerate(columns):
        rows[f"f{2 * number + 1}"], rows[f"f{2 * number + 2}"] = np.dtype(kind).itemsize, values
    return b"PGCOPY\n\xff\r\n\0" + bytes(8) + rows.tobytes() + b"\xff\xff"


def text_rows(device_id: int, batch: Samples) -> bytes:
    """COPY's default format."""
    times = np.datetime_as_string(batch.t_us.astype("datetime64[us]"), timezone="UTC")
    rows = zip(times.tolist(), batch.xyz_g.tolist(), strict=True)
    return "".join(f"{device_id}\t{t}\t{x}\t{y}\t{z}\n" for t, (x, y, z) in rows).encode()


def copy(database: psycopg.Connection, kind: str, rows: bytes) -> None:
    statement = f"COPY {kind}_sample FROM STDIN (FORMAT {kind})"
    with database.cursor() as cursor, cursor.copy(statement) as stream:
        stream.write(rows)


def post(link: http.client.HTTPConnection, token: str, body: bytes) -> None:
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    link.request("POST", "/api/v1/samples", body, headers)
    answer = json.load(link.getresponse())
    assert answer.get("accepted") == BATCH, answer


def timed(work: Callable[..., None], *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def size_bytes(database: psycopg.Connection, table: str) -> int:
    return int(database.execute("SELECT hypertable_size(%s)", [table]).fetchall()[0][0])


def backend_cpu_s(database: psycopg.Connection, application: str) -> float:
    """NaN where the database is on another machine."""
    rows = database.execute(
        "SELECT pid FROM pg_stat_activity WHERE datname = current_database() "
        "AND backend_type = 'client backend' AND application_name = %s",
        [application],
    )
    try:
        backends = [psutil.Process(pid) for (pid,) in rows]
        local = all(backend.name() == "postgres" for backend in backends)
        return sum(sum(backend.cpu_times()[:2]) for backend in backends) if local else np.nan
    except psutil.Error:
        return np.nan


def day_reading_cpu_s(device_id: int) -> float:
    from recordings.store import device_samples  # only after django.setup()

    start = time.process_time()
    count = sum(map(len, device_samples(device_id, START, START + timedelta(hours=4))))
    return (time.process_time() - start) / count * 86_400 * RATE_HZ


def race(service: Service, watches: dict[int, str]) -> dict[str, Result]:
    databases = {
        kind: psycopg.connect(service.database_url, autocommit=True, application_name=kind)
        for kind in ("text", "binary")
    }
    for kind, database in databases.items():
        database.execute(ROW_TABLE.format(name=f"{kind}_sample"))
    link, asker = http.client.HTTPConnection("127.0.0.1", service.port), databases["text"]

    def cpu_s() -> NDArray[np.float64]:
        used_s = [backend_cpu_s(asker, application) for application in ("", *databases)]
        return np.add(used_s, [service.cpu_s(), 0, 0])

    def send(batch: Samples, device_id: int) -> list[float]:
        return [
            timed(post, link, watches[device_id], body_of(batch)),
            timed(copy, databases["text"], "text", text_rows(device_id, batch)),
            timed(copy, databases["binary"], "binary", binary_rows(device_id, batch)),
        ]

    turns = list(product(list(batches([unbroken_walking(to_us(START))], BATCH))[:-1], watches))
    for turn in turns[:WARM_UP]:
        send(*turn)
    before_s = cpu_s()
    walls_s = np.sum([send(*turn) for turn in turns[WARM_UP:]], axis=0)
    cpus_s = cpu_s() - before_s
    stored, counted = len(turns) * BATCH, (len(turns) - WARM_UP) * BATCH
    return {
        way: Result(counted / wall_s, counted / used_s, size_bytes(asker, table) / stored)
        for (way, table), wall_s, used_s in zip(TABLE_OF_WAY.items(), walls_s, cpus_s, strict=True)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--watches", type=int, default=10)
    count = parser.parse_args().watches
    with running_service(web_processes=1) as service:
        results = race(service, watches := enrol_watches(count))
        reading_s = median(map(day_reading_cpu_s, watches))
    ours = results["HTTP intake"]
    print_table(
        f"Five hours from each of {count} watches, in batches of {BATCH:,} samples",
        ["Way", "Samples a second", "Ratio", "A CPU-second", "Ratio", "Bytes a sample", "Ratio"],
        (
            [
                way,
                f"{each.per_s:,.0f}",
                f"{ours.per_s / each.per_s:.2f}",
                f"{each.per_cpu_s:,.0f}",
                f"{ours.per_cpu_s / each.per_cpu_s:.2f}",
                f"{each.bytes_a_sample:.2f}",
                f"1/{each.bytes_a_sample / ours.bytes_a_sample:.0f}",
            ]
            for way, each in results.items()
        ),
    )
    print("\nTargets: 2 times the samples a second, and 1/25 of the bytes.")
    print(f"Reading them back takes {reading_s:.3f} CPU-seconds a patient-day.")


if __name__ == "__main__":
    main()
