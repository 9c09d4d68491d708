"""Reads a walk test's file into memory, without being swamped by a week-long one."""

from collections.abc import Iterable

from common.errors import InputError
from recordings.files import Recording
from recordings.samples import Samples

MOST_SAMPLES = 2_000_000


def read_short(recording: Recording, longest_s: int) -> Samples:
    return join_short(recording.chunks(), longest_s)


def join_short(chunks: Iterable[Samples], longest_s: int) -> Samples:
    parts: list[Samples] = []
    for chunk in chunks:
        parts.append(chunk)
        if chunk.t_us[-1] - parts[0].t_us[0] > longest_s * 1_000_000:
            raise InputError(
                f"The recording spans more than {longest_s // 60} minutes. "
                "Cut it down to the walk test."
            )
        if sum(map(len, parts)) > MOST_SAMPLES:
            raise InputError(f"A walk test can hold {MOST_SAMPLES:,} samples at most.")
    return Samples.join(parts)
