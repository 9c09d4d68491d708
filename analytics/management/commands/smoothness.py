from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from analytics.gait.walktests.smoothness import (
    MEASURES,
    METRICS,
    SIGNALS,
    Smoothness,
    measure_smoothness,
)
from analytics.gait.walktests.smoothness.trace import LONGEST_S
from analytics.gait.walktests.statistics import describe, mann_whitney_p, wilcoxon_p
from analytics.management.outputs import check_plot
from analytics.short_recordings import read_short
from common import commands
from common.errors import InputError
from recordings.files import add_reader_arguments, open_recording, reader_options

Result = commands.Result


class Command(commands.Command):
    help = "Measure the smoothness of a walk from a sensor on the trunk. Needs no database."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "files", type=Path, nargs="+", metavar="FILE", help="one walk, or several as a group"
        )
        parser.add_argument(
            "--against", type=Path, nargs="+", default=[], metavar="FILE",
            help="a second group, to compare by the Mann-Whitney test",
        )  # fmt: skip
        parser.add_argument(
            "--paired", action="store_true",
            help="the groups are the same people in the same order: use the Wilcoxon test",
        )  # fmt: skip
        parser.add_argument(
            "--paper-segments", action="store_true",
            help="measure only the first seven steady steps of a pass, not every seven",
        )  # fmt: skip
        add_reader_arguments(parser)
        parser.add_argument("--plot", type=Path, metavar="OUT.png", help="draw the results")

    def run(self, **options: Any) -> Result:
        first, second, plot = options["files"], options["against"], options["plot"]
        if options["paired"] and len(first) != len(second):
            raise InputError("--paired needs as many files after --against as before it.")
        check_plot(plot, first + second)
        if len(first) > 1 or second:
            return _groups(first, second, options)
        found, results = _measure(first[0], options)
        if plot:
            from analytics.gait.walktests.smoothness.plot import save_plot  # slow to load

            save_plot(found, plot, first[0].name)
        return results

    def summary(self, result: Result) -> str:
        return "\n".join(_group_lines(result) if "groups" in result else _walk_lines(result))


def _measure(path: Path, options: dict[str, Any]) -> tuple[Smoothness, Result]:
    recording = open_recording(path, **reader_options(options))
    samples = read_short(recording, LONGEST_S)
    found = measure_smoothness(
        samples.t_us, samples.xyz_g, samples.gyro_dps, paper_segments=options["paper_segments"]
    )
    results = found.results()
    return found, results | {"warnings": [*recording.warnings, *results["warnings"]]}


def _member(path: Path, options: dict[str, Any]) -> Result:
    try:
        return {"file": str(path)} | _measure(path, options)[1]
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _groups(first: list[Path], second: list[Path], options: dict[str, Any]) -> Result:
    walks = [
        _member(path, options) for path in commands.progress(first + second, label="Measuring")
    ]
    groups = [group for group in (walks[: len(first)], walks[len(first) :]) if group]
    name, test = ("wilcoxon", wilcoxon_p) if options["paired"] else ("mann-whitney", mann_whitney_p)
    statistics = {}
    for key, measure in MEASURES.items():
        values = [[measure.of(results) for results in group] for group in groups]
        p = test(*values) if second else None
        statistics[key] = {"groups": [describe(each) for each in values], "p": p}
    if options["plot"]:
        from analytics.gait.walktests.smoothness.plot import save_group_plot

        save_group_plot(groups, options["plot"])
    return {"groups": groups, "test": name if second else None, "statistics": statistics}


def _walk_lines(result: Result) -> list[str]:
    lines = [
        f"Passes: {result['passes']}, with {result['steps']} steady steps",
        f"Turns: {len(result['turns']) if result['gyroscope'] else 'not known'}",
        f"Cadence: {result['cadence_spm']:.1f} steps a minute",
        f"Stride-time variability: {result['stride_time_cv_percent']:.1f} %",
        f"Step symmetry: {result['step_symmetry_percent']:.1f} %",
        "",
        " " * 22 + "".join(f"{label:>16}" for label in METRICS.values()),
    ]
    for signal, label in SIGNALS.items():
        lines.append(f"{label:22}" + "".join(f"{_number(result[m][signal]):>16}" for m in METRICS))
    return lines + [f"Warning: {warning}" for warning in result["warnings"]]


def _group_lines(result: Result) -> list[str]:
    heads = [f"Group {n} ({len(group)})" for n, group in enumerate(result["groups"], 1)]
    test = f"{result['test'].title()} p" if result["test"] else ""
    lines = [" " * 38 + "".join(f"{head:>19} " for head in heads) + f"{test:>16}"]
    for key, found in result["statistics"].items():
        p = "" if found["p"] is None else f"{found['p']:.2g}"
        lines.append(f"{MEASURES[key].label:38}{''.join(map(_spread, found['groups']))}{p:>16}")
    lines.append("Mean ± SD. * marks a group that is not normal (Shapiro–Wilk p < 0.05).")
    walks = [walk for group in result["groups"] for walk in group]
    lines += [f"Warning: {walk['file']}: {text}" for walk in walks for text in walk["warnings"]]
    return [line.rstrip() for line in lines]


def _spread(found: Result) -> str:
    skewed = found["shapiro_p"] is not None and found["shapiro_p"] < 0.05
    return f"{_number(found['mean']):>11} ± {_number(found['sd']):>5}{'*' if skewed else ' '}"


def _number(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}"
