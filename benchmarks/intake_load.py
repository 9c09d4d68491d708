"""A fleet that posts once a minute: `DATABASE_URL=... python -m benchmarks.intake_load`.

Each post is gzipped, opens its own connection and is never retried. Latency counts from when the
post was due, so a server that falls behind cannot hide it by slowing the generator.
"""

import argparse
import asyncio
import gzip
import sys
import time
from collections import Counter
from itertools import pairwise

import numpy as np

from benchmarks.datasets import print_table
from benchmarks.intake_service import enrol_watches, running_service, unbroken_walking
from common.times import from_us
from recordings.client.sending import body_of
from recordings.samples import Samples

MINUTE_US = 60_000_000
TIMEOUT_S = 60


async def post(port: int, token: str, body: bytes) -> str:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    try:
        writer.write(
            f"POST /api/v1/samples HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {token}\r\n"
            "Content-Type: application/json\r\nContent-Encoding: gzip\r\nConnection: close\r\n"
            f"Content-Length: {len(body)}\r\n\r\n".encode()
            + body
        )
        return (await reader.read())[9:12].decode() or "no answer"
    finally:
        writer.close()


async def timed_post(port: int, token: str, body: bytes, due: float) -> tuple[str, float]:
    try:
        outcome = await asyncio.wait_for(post(port, token, body), TIMEOUT_S)
    except OSError as error:
        outcome = type(error).__name__
    return outcome, time.monotonic() - due


async def run_fleet(
    port: int, tokens: list[str], bodies: list[bytes], period_s: float
) -> list[tuple[str, float]]:
    phases_s = np.sort(np.random.default_rng(0).uniform(0, period_s, len(tokens)))
    start, posts = time.monotonic(), []
    for number, body in enumerate(bodies):
        for token, phase_s in zip(tokens, phases_s, strict=True):
            due = start + number * period_s + phase_s
            await asyncio.sleep(due - time.monotonic())
            posts.append(asyncio.create_task(timed_post(port, token, body, due)))
    return await asyncio.gather(*posts)


def is_intact(device_id: int, sent: Samples) -> bool:
    from recordings.store import device_samples  # only after django.setup()

    found = Samples.join(list(device_samples(device_id, from_us(0))))
    return np.array_equal(found.t_us, sent.t_us) and abs(found.xyz_g - sent.xyz_g).max() <= 0.001


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--watches", type=int, default=5000)
    parser.add_argument("--minutes", type=int, default=5)
    parser.add_argument("--period", type=float, default=60, help="seconds between a watch's posts")
    parser.add_argument("--web-processes", type=int, default=2)
    options = parser.parse_args()

    start_us = time.time_ns() // 1000 // MINUTE_US * MINUTE_US
    samples = unbroken_walking(start_us)
    edges = np.searchsorted(samples.t_us, start_us + MINUTE_US * np.arange(options.minutes + 1))
    bodies = [gzip.compress(body_of(samples[start:end])) for start, end in pairwise(edges)]
    with running_service(options.web_processes) as service:
        watches = enrol_watches(options.watches)
        # Refused, but it has every process load its code before the clock starts.
        asyncio.run(run_fleet(service.port, ["warm-up"] * 50, [b""], period_s=1))
        cpu_s = service.cpu_s()
        posts = asyncio.run(run_fleet(service.port, [*watches.values()], bodies, options.period))
        cpu_s = service.cpu_s() - cpu_s
        damaged = sum(not is_intact(device_id, samples[: edges[-1]]) for device_id in watches)

    errors = Counter(outcome for outcome, _ in posts if outcome != "200")
    latencies_ms = 1000 * np.percentile([latency_s for _, latency_s in posts], [50, 95, 99, 100])
    print_table(
        f"{options.watches:,} watches, a post every {options.period:g} s, {options.minutes} times",
        [
            "Posts",
            "Errors",
            "Watches with loss",
            "Median",
            "95 %",
            "99 %",
            "Worst",
            "Web CPU a post",
        ],
        [
            [
                f"{len(posts):,}",
                dict(errors) or 0,
                damaged,
                *(f"{ms:,.0f} ms" for ms in latencies_ms),
                f"{1000 * cpu_s / len(posts):.1f} ms",
            ]
        ],
    )
    sys.exit(bool(errors or damaged))


if __name__ == "__main__":
    main()
