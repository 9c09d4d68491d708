"""Recognises the form of a file from its content."""

from common.errors import InputError
from common.tables.cells import quoted
from common.tables.containers import Container, Member
from common.tables.text import head_lines
from recordings.files.loggers.actigraph import gt3x_source
from recordings.files.loggers.axivity import cwa_source, is_cwa
from recordings.files.loggers.empatica import avro_source, is_avro
from recordings.files.loggers.geneactiv import bin_source, is_bin
from recordings.files.options import Options
from recordings.files.source import Notes, Source
from recordings.files.text.bundles import several_recordings, text_source
from recordings.files.text.exports import refuse_counts
from recordings.files.text.page import Page, find_page

_FORMS = "Give a logger's own file, an app's export, or CSV with the header timestamp,x,y,z."


def recognise(container: Container, options: Options, notes: Notes) -> Source:
    members = container.members
    return _logger(members, options, notes) or _text(members, options, notes)


def _logger(members: list[Member], options: Options, notes: Notes) -> Source | None:
    found, avro_files = [], []
    for member in members:
        head = member.head(100)
        if is_cwa(head):
            found.append((member.name, cwa_source(member, options.zone, notes)))
        elif is_bin(head):
            found.append((member.name, bin_source(member, options.zone, notes)))
        elif is_avro(head):
            avro_files.append(member)
    if avro_files:
        found.append((avro_files[0].name, avro_source(avro_files)))
    if len(found) > 1:
        raise several_recordings([name for name, _ in found])
    return found[0][1] if found else gt3x_source(members, options.zone, notes)


def _text(members: list[Member], options: Options, notes: Notes) -> Source:
    pages: list[Page] = []
    other_heads: list[list[str]] = []
    faults: list[InputError] = []
    for member in members:
        try:
            lines = head_lines(member)
            refuse_counts(lines)
        except InputError as fault:  # which may be no more than a stray file in an archive
            faults.append(fault)
            continue
        if page := find_page(member, lines):
            pages.append(page)
        else:
            other_heads.append([line[:200] for line in lines])
    if pages:
        return text_source(pages, other_heads, options, notes)
    raise faults[0] if faults else InputError(f"{_what_it_is(other_heads)} {_FORMS}")


def _what_it_is(heads: list[list[str]]) -> str:
    if len(heads) > 1:
        return "Nothing in the archive or workbook has columns of acceleration (x, y and z)."
    first = next((line.strip() for line in heads[0] if line.strip()), "")
    if not first:
        return "The file is empty."
    if first.startswith(("{", "[", "<")):
        return "This looks like JSON or XML, not a table of acceleration."
    if not first.replace("\t", " ").isprintable():
        return "This is not a known kind of recording."
    return (
        f"There are no columns of raw acceleration (x, y and z); the file begins {quoted(first)}."
    )
