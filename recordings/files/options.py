"""What a person can say about a file that does not say it itself."""

from argparse import ArgumentParser
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any

from common.errors import InputError
from common.tables.zones import EPOCH, MICROSECOND

MAX_COUNTS_PER_G = 1e9
MAX_RATE_HZ = 5000  # Axivity's highest setting is 3200


@dataclass(frozen=True)
class Options:
    zone: tzinfo
    unit: str | None
    date_order: str | None
    rate_hz: float | None
    start_us: int | None
    counts_per_g: float | None = None


def add_reader_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--timezone", metavar="ZONE", help="zone of times that carry none, such as Europe/Rome"
    )
    parser.add_argument("--unit", help="g, mg or m/s2 (default: as the file or gravity shows)")
    parser.add_argument(
        "--counts-per-g", type=float, metavar="N", help="the scale of a file of raw counts"
    )
    parser.add_argument(
        "--date-order", metavar="ORDER", help="dmy, mdy or ymd, for dates like 03/04/2026"
    )
    parser.add_argument(
        "--rate", type=float, metavar="HZ", help="samples a second, for a file without times"
    )
    parser.add_argument(
        "--start", metavar="TIME", help="time of the first sample, for a file without dates"
    )


def reader_options(options: dict[str, Any]) -> dict[str, Any]:
    """A command's options as keyword arguments for `open_recording`."""
    names = ("timezone", "unit", "counts_per_g", "date_order", "start")
    given = {name: options.get(name) for name in names}
    given["rate_hz"] = options.get("rate")
    return {name: value for name, value in given.items() if value not in (None, "")}


def check_rate(rate_hz: float, source: str = "The rate") -> float:
    if not 0.001 < rate_hz <= MAX_RATE_HZ:
        raise InputError(f"{source} must be above 0 and at most {MAX_RATE_HZ} Hz, not {rate_hz:g}.")
    return rate_hz


def parse_start(start: str | datetime, zone: tzinfo) -> int:
    if isinstance(start, str):
        try:
            start = datetime.fromisoformat(start.strip())
        except ValueError as error:
            raise InputError(f"--start must be like 2026-03-31T14:05, not {start!r}.") from error
    return (start.replace(tzinfo=start.tzinfo or zone) - EPOCH) // MICROSECOND
