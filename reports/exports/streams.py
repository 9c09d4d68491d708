"""Tables and archives a piece at a time, so that no export has to fit in memory."""

import gzip
import io
import os
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from common.errors import InputError
from common.tables import write_table

Stream = Iterator[bytes]
Rows = Iterable[Iterable[Any]]

_ROWS_A_PIECE = 1000
_FASTEST = 1  # higher levels take several times as long over samples, and save little


def table(header: Iterable[str], rows: Rows) -> Stream:
    rows, first = iter(rows), header
    while True:
        text = io.StringIO(newline="")
        write_table(text, first, islice(rows, _ROWS_A_PIECE))
        yield text.getvalue().encode()
        if (following := next(rows, None)) is None:
            return
        first = following  # a header is written like any other row


def archive(members: Iterable[tuple[str, Iterable[bytes]]]) -> Stream:
    outlet = _Outlet()
    with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED, compresslevel=_FASTEST) as zipped:
        for name, pieces in members:
            with zipped.open(name, "w", force_zip64=True) as member:
                for piece in pieces:
                    member.write(piece)
                    yield outlet.take()
    yield outlet.take()


class _Outlet(io.RawIOBase):
    """A file that cannot seek, and keeps only what has not yet been taken."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def check_destination(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")


def save(stream: Iterable[bytes], path: Path) -> None:
    """The file appears whole or not at all, for its owner's eyes only. `.gz` compresses it."""
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with path.open("wb") as pipe:
            _pour(stream, pipe, path)
        return
    target = path.resolve()
    try:
        handle, draft = tempfile.mkstemp(prefix=".export-", suffix=".part", dir=target.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                _pour(stream, file, path)
            Path(draft).replace(target)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def _pour(stream: Iterable[bytes], file: BinaryIO, path: Path) -> None:
    if path.suffix.lower() == ".gz":
        with gzip.GzipFile("", "wb", _FASTEST, file) as zipped:
            zipped.writelines(stream)
    else:
        file.writelines(stream)
