"""gzip and zip as streams of small blocks, whatever they unpack to."""

import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

from common.errors import InputError

BLOCK_BYTES = 1 << 20
MAX_DIRECTORY_BYTES = 1 << 20  # some 10,000 entries; zipfile holds them all in memory

Entry = tuple[str, Callable[[], Iterator[bytes]]]

_LOCAL_HEADER = struct.Struct("<4s2xHH8xI4xHH")


class CutShort(InputError):
    """The data stop in mid-stream. All that came before is good."""

    def __init__(self) -> None:
        super().__init__("The archive is cut short. Copy it again.")


def read_from(file: IO[bytes], position: int, end: int = 1 << 62) -> Iterator[bytes]:
    """Keeps its own place, so that several readers can share the file."""
    while file.seek(position) < end and (block := file.read(min(BLOCK_BYTES, end - position))):
        position += len(block)
        yield block


def gunzip(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Reads on through joined files, as `cat a.gz b.gz` makes them."""
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 16)
    for block in blocks:
        while block:
            if inflater.eof:
                if not (block := block.lstrip(b"\0")):
                    break
                inflater = zlib.decompressobj(zlib.MAX_WBITS | 16)
            yield inflater.decompress(block, BLOCK_BYTES)
            block = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
    yield inflater.flush()
    if not inflater.eof:
        raise CutShort


def open_zip(file: IO[bytes]) -> zipfile.ZipFile | None:
    """None if the directory at the file's end is missing or damaged."""
    file.seek(max(file.seek(0, 2) - 66_000, 0))
    tail = file.read()
    for signature, size_at in ((b"PK\x06\x06", slice(36, 44)), (b"PK\x05\x06", slice(8, 12))):
        _, found, record = tail.rpartition(signature)
        size = int.from_bytes(record[size_at], "little")
        if found and size != 0xFFFFFFFF and size > MAX_DIRECTORY_BYTES:
            raise InputError("The archive lists too many files. Unpack it.")
    try:
        return zipfile.ZipFile(file)
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return None


def entries(archive: zipfile.ZipFile) -> Iterator[Entry]:
    for info in archive.infolist():
        if not info.filename.endswith("/"):
            check_readable(info.flag_bits, info.compress_type)
            yield info.filename, partial(_unzip, archive, info)


def check_readable(flags: int, method: int) -> None:
    if flags & 1:
        raise InputError("The archive has a password. Unpack it first.")
    # zipfile unpacks a block of the other methods all at once, however large it proves.
    if method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("The archive uses an unusual kind of compression. Unpack it first.")


def salvage(file: IO[bytes]) -> Iterator[Entry]:
    """What a zip file holds when its directory is lost. Reading any entry ends in `CutShort`."""
    position, file_size = 0, file.seek(0, 2)
    for _ in range(100):
        file.seek(position)
        header = file.read(_LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size, b"\0")
        signature, flags, method, size, name_size, extra_size = _LOCAL_HEADER.unpack(header)
        if signature != b"PK\x03\x04":
            break
        check_readable(flags, method)
        name = file.read(name_size).decode(errors="replace")
        if name.startswith(("xl/", "[Content_Types]", "docProps/")):
            raise InputError("The workbook is damaged or cut short. Save it again.")
        start = position + len(header) + name_size + extra_size
        position = start + size if size or not flags & 8 else file_size
        yield name, partial(_salvaged, file, start, position, method)


def _unzip(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Iterator[bytes]:
    try:
        with archive.open(info) as entry:
            yield from iter(partial(entry.read, BLOCK_BYTES), b"")
    except (EOFError, NotImplementedError, ValueError, OSError, OverflowError) as error:
        raise zipfile.BadZipFile("an entry cannot be read") from error


def _salvaged(file: IO[bytes], start: int, end: int, method: int) -> Iterator[bytes]:
    if method == zipfile.ZIP_STORED:
        yield from read_from(file, start, end)
        raise CutShort
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    for block in read_from(file, start, end):
        while block and not inflater.eof:
            yield inflater.decompress(block, BLOCK_BYTES)
            block = inflater.unconsumed_tail
        if inflater.eof:
            break
    raise CutShort
