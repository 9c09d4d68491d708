from collections.abc import Sequence
from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from analytics.gait.walktests.pace import PACES, PASS_MARK, PaceFit, fit_paces, rank_sites
from analytics.gait.walktests.pace.features import DEFAULT_FEATURES, FEATURES
from analytics.management.outputs import check_plot
from common import commands
from common.errors import InputError
from recordings.files import add_reader_arguments, open_recording, reader_options


class Command(commands.Command):
    help = "Test whether a slow, a normal and a fast walk can be told apart. Needs no database."

    def arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        for pace in PACES:
            add(pace, type=Path, metavar=pace.upper(), help=f"a recording of {pace} walking")
        add("--features", choices=FEATURES, default=DEFAULT_FEATURES, help="default: %(default)s")
        add("--site", default="first site", help="a name for where the sensor was")
        add(
            "--also",
            nargs=4,
            action="append",
            default=[],
            metavar=("SITE", "SLOW", "NORMAL", "FAST"),
            help="the same walks at another body site, to rank the sites; may be repeated",
        )
        add_reader_arguments(parser)
        add("--plot", type=Path, metavar="OUT.png", help="draw the three clouds")

    def run(self, **options: Any) -> commands.Result:
        paths = _paths_by_site(options)
        check_plot(options["plot"], [path for own in paths.values() for path in own])
        fits, warnings = {}, []
        for site, own in paths.items():
            lead = f"{site}: " if len(paths) > 1 else ""
            try:
                fits[site], notes = _fit(own, options)
            except InputError as error:
                raise InputError(f"{lead}{error}") from error
            warnings += [lead + note for note in notes]
        ranked = rank_sites(fits)
        if options["plot"]:
            from analytics.gait.walktests.pace.plot import save_plot  # matplotlib is slow to load

            save_plot(ranked, options["plot"])
        return _outcome(fits[options["site"]]) | {
            "features": options["features"],
            "sites": [{"site": site} | _outcome(fit) for site, fit in ranked],
            "warnings": warnings,
        }

    def summary(self, result: commands.Result) -> str:
        lines, sites = [], result["sites"]
        for rank, site in enumerate(sites, 1):
            lead = f"{rank}. {site['site']}: the" if len(sites) > 1 else "The"
            intensities = ", ".join(f"{p} {g:.2f} g" for p, g in site["intensity_g"].items())
            lines += [
                f"{lead} three paces are {'separated' if site['separated'] else 'not separated'}.",
                f"  Criterion: {site['criterion']:,.0f} (above {PASS_MARK} passes)",
                f"  Unseen slabs named correctly: {100 * site['held_out_accuracy']:.1f} % "
                f"of {site['held_out_slabs']:,}",
                f"  Intensity: {intensities}",
            ]
        return "\n".join(lines + [f"Warning: {warning}" for warning in result["warnings"]])


def _paths_by_site(options: dict[str, Any]) -> dict[str, list[Path]]:
    paths = {options["site"]: [options[pace] for pace in PACES]}
    for site, *files in options["also"]:
        if site in paths:
            raise InputError(f"The site {site} is given twice. Give each site its own name.")
        paths[site] = [Path(file) for file in files]
    return paths


def _fit(paths: Sequence[Path], options: dict[str, Any]) -> tuple[PaceFit, list[str]]:
    walks, warnings = [], []
    for path in paths:
        try:
            recording = open_recording(path, **reader_options(options))
            samples = recording.read()
        except InputError as error:
            lead = "" if path.name in str(error) else f"{path.name}: "
            raise InputError(f"{lead}{error}") from error
        walks.append((samples.t_us, samples.xyz_g, samples.gyro_dps))
        warnings += [f"{path.name}: {warning}" for warning in recording.warnings]
    slow, normal, fast = walks
    fit = fit_paces(slow, normal, fast, options["features"])
    return fit, [*warnings, *fit.warnings]


def _outcome(fit: PaceFit) -> commands.Result:
    names = ("criterion", "separated", "held_out_accuracy", "held_out_slabs", "intensity_g")
    return {name: getattr(fit, name) for name in names}
