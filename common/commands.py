"""What every command shares: `--json`, one-line errors and progress bars."""

import json
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any, NoReturn

from django.core.management import BaseCommand, CommandError, CommandParser
from django.db import OperationalError
from tqdm import tqdm

from common.errors import InputError

Result = dict[str, Any]

_ITEMS_AT_ONCE = 1000


class Command(BaseCommand):
    """A command that needs no database. Subclasses give `arguments`, `run` and `summary`."""

    requires_system_checks: list[str] = []
    complaint = ""  # set by `run` to exit non-zero with this message, after printing the result
    suppressed_base_arguments = {
        "--version",
        "--verbosity",
        "--settings",
        "--pythonpath",
        "--no-color",
        "--force-color",
    }

    def arguments(self, parser: CommandParser) -> None:
        """Add the command's own arguments."""

    def run(self, **options: Any) -> Result:
        """Do the work, and return what `--json` prints. An iterator is printed as a list."""
        raise NotImplementedError

    def summary(self, result: Result) -> str:
        """The result, for a person to read."""
        return "\n".join(f"{key.replace('_', ' ')}: {value}" for key, value in result.items())

    def prepare(self) -> None:
        """Make ready whatever `run` relies on."""

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand.replace("_", "-"), **kwargs)
        if parser.called_from_command_line:
            parser.error = partial(_refuse_arguments, parser)  # type: ignore[method-assign]
        return parser

    def add_arguments(self, parser: CommandParser) -> None:
        self.arguments(parser)
        parser.add_argument("--json", action="store_true", help="print one JSON object")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            self.prepare()
            result = self.run(**options)
        except InputError as error:
            raise CommandError(str(error)) from error
        except OperationalError as error:
            cause = str(error).partition("\n")[0]
            raise CommandError(f"The database cannot be used: {cause}") from error
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
            raise CommandError(cause) from error
        if options["json"]:
            for piece in _json_pieces(result):
                self.stdout.write(piece, ending="")
        elif text := self.summary(result):
            self.stdout.write(text)
        if self.complaint:
            raise CommandError(self.complaint)


class DatabaseCommand(Command):
    """A command that first brings the database up to date."""

    def prepare(self) -> None:
        from common.db import migrate_if_needed  # commands without a database start faster

        migrate_if_needed()


def progress(items: Iterable[Any] | None = None, *, label: str, **options: Any) -> tqdm:
    """A progress bar on standard error, which appears only once the work proves long."""
    on_terminal = sys.stderr.isatty()
    # A log file wants a line now and then, not ten a second.
    timing = {"delay": 1, "mininterval": 0.2} if on_terminal else {"delay": 10, "mininterval": 10}
    return tqdm(items, desc=label, file=sys.stderr, leave=False, **(timing | options))


def _refuse_arguments(parser: CommandParser, message: str) -> NoReturn:
    parser.exit(2, f"{parser.prog}: {message} (see --help)\n")


def _json_pieces(result: Result) -> Iterator[str]:
    """A long list is never held whole. The rest is encoded first, so a fault prints nothing."""
    encode = json.JSONEncoder(allow_nan=False, default=_iso_format).encode
    texts = {key: encode(value) for key, value in result.items() if not isinstance(value, Iterator)}
    yield "{"
    for place, (key, value) in enumerate(result.items()):
        yield f"{', ' if place else ''}{encode(key)}: "
        if key in texts:
            yield texts[key]
            continue
        yield "[" + encode(list(islice(value, _ITEMS_AT_ONCE)))[1:-1]
        while items := list(islice(value, _ITEMS_AT_ONCE)):
            yield ", " + encode(items)[1:-1]
        yield "]"
    yield "}\n"


def _iso_format(value: Any) -> str:
    return str(value.isoformat())
