import gzip
from collections import Counter
from dataclasses import fields
from datetime import tzinfo
from pathlib import Path
from statistics import median
from typing import Any

from django.core.management import CommandParser

from analytics.gait import Analysis, Bout, Walk, algorithm_version, analyse_chunks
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
WALK_INDICES = {field: index for field, index in INDICES.items() if field in WALK_FIELDS}


class Command(commands.Command):
    help = "Find and measure the walks in one recording. Needs no database."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="CSV, or a device's own file")
        parser.add_argument("--site", choices=SITES, default="wrist", help="default: wrist")
        parser.add_argument(
            "--height-cm", type=float, metavar="N", help="gives speed at the waist or lower back"
        )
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
        analysis = _analyse(recording, options["site"], options["height_cm"])
        if table:
            patient = options["patient"] or path.name.partition(".")[0] or path.name
            opened = gzip.open if table.suffix == ".gz" else open
            with opened(table, "wt", newline="", encoding="utf-8") as file:
                rows = ([patient, *_row(walk, zone).values()] for walk in analysis.walks)
                write_table(file, ["patient", *WALK_FIELDS], rows)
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
            "tremor_s": analysis.tremor_s,
            "tremor_g": analysis.tremor_g,
            "tremor_hiding_s": analysis.tremor_hiding_s,
            "coverage_s": round(analysis.coverage_s, 2),
            "wear_s": round(analysis.wear_s, 2),
            "algorithm": algorithm_version(),
            "windows": (window._asdict() for window in analysis.windows),
            "bouts": (_row(bout, zone) for bout in analysis.bouts),
            "walks": (_row(walk, zone) for walk in analysis.walks),
            "warnings": [*recording.warnings, *analysis.warnings],
        }

    def summary(self, result: commands.Result) -> str:
        counts = Counter(window["activity"] for window in result["windows"])
        windows = ", ".join(f"{counts[name]:,} {name}" for name in ACTIVITIES if counts[name])
        bouts = [bout["speed_m_s"] for bout in result["bouts"]]
        speeds = [speed for speed in bouts if speed is not None]
        walks = [[walk[field] for field in WALK_INDICES] for walk in result["walks"]]
        lines = [
            f"Samples: {result['samples']:,} at {result['rate_hz']:.1f} Hz from {result['start']}",
            f"Windows of 30 s: {windows or 'none'}",
            f"Steps: {result['steps']:,} in {result['walking_s'] / 60:,.1f} min of walking",
            f"Bouts: {len(bouts):,}"
            + (f", at a median of {median(speeds):.2f} m/s" if speeds else ""),
            f"Tremor: {result['tremor_s'] / 60:,.1f} min"
            + (f", typically {result['tremor_g']:.2f} g" if result["tremor_g"] else ""),
            f"Walks of 30 s or more: {len(walks):,}",
        ]
        for index, values in zip(WALK_INDICES.values(), zip(*walks, strict=True), strict=False):
            value = median(values)
            lines.append(
                f"  median {index.label}: {value:.{index.decimals}f} {index.unit}".rstrip()
            )
        return "\n".join(lines + [f"Warning: {warning}" for warning in result["warnings"]])


def _analyse(recording: Recording, site: str, height_cm: float | None) -> Analysis:
    with commands.progress(label="Analysing", total=100, bar_format="{l_bar}{bar}") as bar:
        chunks = recording.chunks(on_progress=lambda done: bar.update(int(100 * done) - bar.n))
        return analyse_chunks(((chunk.t_us, chunk.xyz_g) for chunk in chunks), site, height_cm)


def _row(found: Walk | Bout, zone: tzinfo) -> dict[str, Any]:
    values = dict(vars(found))
    return {"start": _iso(values.pop("start_us"), zone), **values}


def _iso(t_us: int, zone: tzinfo) -> str:
    return from_us(t_us).astimezone(zone).isoformat()
