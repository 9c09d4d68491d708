import gzip
from collections import Counter
from dataclasses import asdict, fields
from datetime import tzinfo
from pathlib import Path
from statistics import median
from typing import Any

from django.core.management import CommandParser

from analytics.gait import Analysis, Walk, algorithm_version, analyse_chunks
from analytics.gait.catalogue import INDICES
from analytics.gait.results import ACTIVITIES, SITES
from analytics.management.outputs import check_output, check_plot
from common import commands
from common.errors import InputError
from common.tables import write_table
from common.tables.zones import find_zone
from common.times import from_us
from common.unneeded import do_without
from recordings.files import Recording, add_reader_arguments, open_recording, reader_options

WALK_FIELDS = ["start", *(field.name for field in fields(Walk) if field.name != "start_us")]


class Command(commands.Command):
    help = "Find and measure the walks in one recording. Needs no database."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="CSV, or a device's own file")
        parser.add_argument("--site", choices=SITES, default="wrist", help="default: wrist")
        add_reader_arguments(parser)
        parser.add_argument("--walks", type=Path, metavar="OUT.csv", help="write a row a walk")
        parser.add_argument("--patient", help="for the --walks table (default: the file's name)")
        parser.add_argument("--plot", type=Path, metavar="OUT.png", help="draw the results")

    def run_from_argv(self, argv: list[str]) -> None:
        # XGBoost and Arrow load these wherever they are installed, at a cost of 90 MB.
        do_without("sklearn", "pandas")
        super().run_from_argv(argv)

    def run(self, **options: Any) -> commands.Result:
        path, table, plot = options["file"], options["walks"], options["plot"]
        check_output(table, [path])
        check_plot(plot, [path])
        if table and plot and table.resolve() == plot.resolve():
            raise InputError("--walks and --plot must name different files.")
        zone = find_zone(options["timezone"] or "UTC")
        recording = open_recording(path, **reader_options(options))
        analysis = _analyse(recording, options["site"])
        walks = [_row(walk, zone) for walk in analysis.walks]
        if table:
            patient = options["patient"] or path.name.partition(".")[0] or path.name
            opened = gzip.open if table.suffix == ".gz" else open
            with opened(table, "wt", newline="", encoding="utf-8") as file:
                write_table(
                    file, ["patient", *WALK_FIELDS], ([patient, *w.values()] for w in walks)
                )
        if plot:
            from analytics.gait.plot import save_plot  # matplotlib is slow to load

            save_plot(analysis, plot, path.name)
        return {
            "samples": analysis.samples,
            "rate_hz": round(analysis.rate_hz, 3),
            "start": _iso(analysis.start_us, zone),
            "mean_g": list(analysis.mean_g),
            "steps": analysis.steps,
            "walking_s": analysis.walking_s,
            "coverage_s": round(analysis.coverage_s, 2),
            "wear_s": round(analysis.wear_s, 2),
            "algorithm": algorithm_version(),
            "windows": (window._asdict() for window in analysis.windows),
            "walks": walks,
            "warnings": [*recording.warnings, *analysis.warnings],
        }

    def summary(self, result: commands.Result) -> str:
        counts = Counter(window["activity"] for window in result["windows"])
        windows = ", ".join(f"{counts[name]:,} {name}" for name in ACTIVITIES if counts[name])
        lines = [
            f"Samples: {result['samples']:,} at {result['rate_hz']:.1f} Hz from {result['start']}",
            f"Windows of 30 s: {windows or 'none'}",
            f"Steps: {result['steps']:,} in {result['walking_s'] / 60:,.1f} min of walking",
            f"Walks of 30 s or more: {len(result['walks']):,}",
        ]
        for index in INDICES.values() if result["walks"] else ():
            value = median(walk[index.field] for walk in result["walks"])
            lines.append(
                f"  median {index.label}: {value:.{index.decimals}f} {index.unit}".rstrip()
            )
        return "\n".join(lines + [f"Warning: {warning}" for warning in result["warnings"]])


def _analyse(recording: Recording, site: str) -> Analysis:
    with commands.progress(label="Analysing", total=100, bar_format="{l_bar}{bar}") as bar:
        chunks = recording.chunks(on_progress=lambda done: bar.update(int(100 * done) - bar.n))
        return analyse_chunks(((chunk.t_us, chunk.xyz_g) for chunk in chunks), site)


def _row(walk: Walk, zone: tzinfo) -> dict[str, Any]:
    values = asdict(walk) | {"start": _iso(walk.start_us, zone)}
    return {name: values[name] for name in WALK_FIELDS}


def _iso(t_us: int, zone: tzinfo) -> str:
    return from_us(t_us).astimezone(zone).isoformat()
