"""Batches, compresses, backs off and carries on. A batch is never dropped, only sent again."""

import gzip
import random
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

import numpy as np
import orjson

from common.errors import InputError
from recordings.samples import Samples

FIRST_PATIENCE_S = 60  # until the first answer, silence more likely means a wrong address
PATIENCE_S = 3600
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 30


class TryAgain(Exception):
    def __init__(self, cause: str, after_s: float = 0) -> None:
        super().__init__(cause)
        self.after_s = after_s


class TrySmaller(Exception):
    pass


class Transport(Protocol):
    def deliver(self, body: bytes) -> dict[str, int]:
        """Returns the server's counts, if any, once the gzipped body is in safe hands."""

    def close(self) -> None: ...


def batches(chunks: Iterable[Samples], size: int, skip: int = 0) -> Iterator[Samples]:
    rest = Samples.join([])
    for chunk in chunks:
        chunk, skip = chunk[skip:], max(0, skip - len(chunk))
        rest = Samples.join([rest, chunk]) if len(rest) else chunk
        while len(rest) >= size:
            yield rest[:size]
            rest = rest[size:]
    if len(rest):
        yield rest


def body_of(batch: Samples) -> bytes:
    columns = {"t_us": batch.t_us} | dict(zip("xyz", batch.xyz_g.T.round(6), strict=True))
    if batch.gyro_dps is not None:
        columns |= dict(zip(("gx", "gy", "gz"), batch.gyro_dps.T.round(3), strict=True))
    lists = {name: np.ascontiguousarray(column) for name, column in columns.items()}
    return orjson.dumps({"unit": "g", **lists}, option=orjson.OPT_SERIALIZE_NUMPY)


class Sender:
    def __init__(
        self,
        transport: Transport,
        patience_s: float | None = None,
        on_wait: Callable[[str], object] = lambda _: None,
    ) -> None:
        self.sent = 0
        self.counts: Counter[str] = Counter()
        self._transport, self._patience_s, self._on_wait = transport, patience_s, on_wait

    def send(self, batch: Samples) -> None:
        try:
            self.counts.update(self._deliver(gzip.compress(body_of(batch), compresslevel=3)))
            self.sent += len(batch)
        except TrySmaller:
            if len(batch) == 1:
                raise InputError("The server finds even one sample too large.") from None
            self.send(batch[: len(batch) // 2])
            self.send(batch[len(batch) // 2 :])

    def _deliver(self, body: bytes) -> dict[str, int]:
        usual_s = PATIENCE_S if self.sent else FIRST_PATIENCE_S
        patience_s = usual_s if self._patience_s is None else self._patience_s
        deadline, pause_s = time.monotonic() + patience_s, _FIRST_PAUSE_S
        while True:
            try:
                return self._transport.deliver(body)
            except TryAgain as failure:
                if (left_s := deadline - time.monotonic()) <= 0:
                    raise InputError(f"{failure} Gave up after {patience_s:g} s.") from None
                # At random, so that a fleet does not come back all at once after an outage.
                wait_s = min(max(failure.after_s, random.uniform(0.5, 1) * pause_s), left_s)
                self._on_wait(f"{failure} Trying again in {wait_s:.1f} s.")
                time.sleep(wait_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
