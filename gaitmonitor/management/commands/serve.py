import os
from typing import Any

from django.conf import settings
from django.core.management import CommandParser

from common import commands
from common.db import migrate_if_needed
from gaitmonitor.stack import children, serving

_CORES = min(os.cpu_count() or 1, 4)


class Command(commands.Command):
    help = "Run the web server, the workers and the scheduler, until Ctrl-C."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--host", default="127.0.0.1", help="default: this machine only")
        parser.add_argument(
            "--only",
            action="append",
            choices=children.ROLES,
            help="run just this part, as one of several machines; may be repeated",
        )
        parser.add_argument("--web-processes", type=int, default=_CORES, metavar="N")
        parser.add_argument("--analysis-processes", type=int, default=_CORES, metavar="N")

    def run(self, **options: Any) -> commands.Result:
        chosen = serving.Options(
            options["host"],
            options["port"],
            options["only"] or list(children.ROLES),
            max(options["web_processes"], 1),
            max(options["analysis_processes"], 1),
        )
        # With --json, standard output is kept for the one object that is printed at the end.
        out = self.stderr if options["json"] else self.stdout

        def prepare() -> str:
            self.before_starting()
            return self.greeting()

        def announce(greeting: str) -> None:
            out.write(greeting, style_func=str)
            out.flush()

        serving.serve(chosen, prepare, announce)
        return {"stopped": True}

    def before_starting(self) -> None:
        migrate_if_needed()

    def greeting(self) -> str:
        from web.accounts.setup import setup_code

        lines = [f"gaitmonitor is running at {settings.SITE_URL}/ (Ctrl-C stops it)"]
        if code := setup_code():
            lines.append(f"Create the first admin at {settings.SITE_URL}/setup/ with code {code}")
        return "\n".join(lines)

    def summary(self, result: commands.Result) -> str:
        return "Stopped."
