from pathlib import Path
from typing import Any

import numpy as np
from django.core.management import CommandParser

from analytics.gait.walktests.bouts import DEFAULT_METHOD, METHODS, Bout
from analytics.gait.walktests.bouts.detection import Detector
from analytics.gait.walktests.bouts.settings import THRESHOLDS, choose_settings
from analytics.gait.walktests.bouts.tuning import tune
from analytics.management.outputs import check_plot
from common import commands, tables
from common.errors import InputError
from recordings.files import Recording, add_reader_arguments, open_recording, reader_options
from recordings.samples import Samples

LISTED = 50  # bouts in the summary


class Command(commands.Command):
    help = "Cut one recording into gait bouts, at any body site. Needs no database."

    def arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("file", type=Path, metavar="FILE", help="CSV, or a device's own file")
        add("--method", choices=METHODS, default=DEFAULT_METHOD, help="default: %(default)s")
        add("--threshold", choices=THRESHOLDS, default="fixed", help="the paper's is median-mad")
        add("--epsilon", type=float, help="the martingale's ε, above 0 and at most 1")
        add("--alpha", type=float, help="the smoothing of mtms and mgm, above 0 and at most 1")
        add("--level-g", type=float, metavar="G", help="the threshold of sd")
        add(
            "--tune",
            type=Path,
            metavar="BOUTS.csv",
            help="tune the constants on FILE, whose true bouts are in offset_s,duration_s",
        )
        add_reader_arguments(parser)
        add("--plot", type=Path, metavar="OUT.png", help="draw the score and the bouts")

    def run(self, **options: Any) -> commands.Result:
        path, plot = options["file"], options["plot"]
        check_plot(plot, [path])
        constants = {name: options[name] for name in ("epsilon", "alpha", "level_g")}
        settings = choose_settings(options["method"], options["threshold"], **constants)
        true_bouts = _read_bouts(options["tune"]) if options["tune"] else None
        recording = open_recording(path, **reader_options(options))
        detector, tuning = _detector(recording), None
        if true_bouts is not None:
            with commands.progress(label="Tuning", unit=" rounds") as bar:
                settings, after, before = tune([(detector, true_bouts)], settings, bar.update)
            tuning = {"g_mean": round(after, 4), "g_mean_before": round(before, 4)}
        found = detector.find(settings)
        if plot:
            from analytics.gait.walktests.bouts.plot import save_plot  # matplotlib is slow to load

            save_plot(found, plot, path.name)
        return {
            "bouts": [bout._asdict() for bout in found.bouts],
            "walking_s": found.walking_s,
            "recorded_s": found.recorded_s,
            "method": found.method,
            "constants": settings.constants,
            "threshold": found.threshold,
            "tuning": tuning,
            "warnings": [*recording.warnings, *found.warnings],
        }

    def summary(self, result: commands.Result) -> str:
        bouts = result["bouts"]
        flags = (f"--{name.replace('_', '-')} {c:g}" for name, c in result["constants"].items())
        lines = [f"Settings: --method {result['method']} {' '.join(flags)}"]
        if tuning := result["tuning"]:
            lines.append(
                f"Tuning took G-mean from {100 * tuning['g_mean_before']:.1f} % to "
                f"{100 * tuning['g_mean']:.1f} % on this recording. Check it on another."
            )
        lines.append(
            f"Bouts: {len(bouts):,}, lasting {result['walking_s']:,.1f} s "
            f"of the {result['recorded_s']:,.1f} s recorded"
        )
        lines += [f"  at {b['offset_s']:,.1f} s for {b['duration_s']:,.1f} s" for b in bouts][
            :LISTED
        ]
        if len(bouts) > LISTED:
            lines.append(f"  and {len(bouts) - LISTED:,} more, which --json lists")
        return "\n".join(lines + [f"Warning: {warning}" for warning in result["warnings"]])


def _detector(recording: Recording) -> Detector:
    with commands.progress(label="Reading", total=100, bar_format="{l_bar}{bar}") as bar:
        chunks = recording.chunks(on_progress=lambda done: bar.update(int(100 * done) - bar.n))
        samples = Samples.join(list(chunks))
    return Detector(samples.t_us, samples.xyz_g)


def _read_bouts(path: Path) -> list[Bout]:
    try:
        table = tables.read_table(path, Bout._fields)
        offsets_s, durations_s = (tables.numbers(table, name) for name in Bout._fields)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    wrong = ~((offsets_s >= 0) & (durations_s > 0) & np.isfinite(offsets_s + durations_s))
    if wrong.any():
        raise InputError(
            f"{path.name}: line {table.index[wrong.argmax()]} needs an offset_s of 0 or more "
            "and a duration_s above 0."
        )
    return list(map(Bout, offsets_s.tolist(), durations_s.tolist()))
