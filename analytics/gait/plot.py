"""One picture of an analysis: what the wearer did, each walk's indices, and their spectrum."""

from itertools import groupby
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analytics.gait.catalogue import INDICES
from analytics.gait.results import ACTIVITIES, SPECTRUM_HZ, WINDOW_S, Analysis

PLOTTED = ("entropy", "cadence_spm", "intensity_g")
COLOURS = ("#0b62a4", "#8a6d1d", "#5b3f9e", "#3d7a5a", "#767676")
TIME_UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60))


def save_plot(analysis: Analysis, path: Path, title: str) -> None:
    """The file's ending chooses the format; PNG if it has none."""
    figure = Figure(figsize=(10, 10), layout="constrained")
    figure.suptitle(title, parse_math=False)
    timeline, *panels, spectrum = figure.subplots(len(PLOTTED) + 2)
    span_s = analysis.windows[-1].offset_s + WINDOW_S if analysis.windows else WINDOW_S
    unit, unit_s = next((u for u in TIME_UNITS if span_s >= 3 * u[1]), TIME_UNITS[-1])

    _draw_activities(timeline, analysis, unit_s)
    timeline.set_xlim(-0.01 * span_s / unit_s, 1.01 * span_s / unit_s)
    for axes, field in zip(panels, PLOTTED, strict=True):
        axes.sharex(timeline)
        _draw_index(axes, analysis, field, unit_s)
    panels[-1].set_xlabel(f"{unit.capitalize()} from the first sample")
    _draw_spectrum(spectrum, analysis)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110, format=path.suffix[1:] or "png")


def _draw_activities(axes: Axes, analysis: Analysis, unit_s: int) -> None:
    for place, (activity, colour) in enumerate(zip(ACTIVITIES, COLOURS, strict=True)):
        offsets_s = [window.offset_s for window in analysis.windows if window.activity == activity]
        spans = []
        for _, group in groupby(enumerate(offsets_s), lambda w: round(w[1] - w[0] * WINDOW_S)):
            run = list(group)
            spans.append((run[0][1] / unit_s, len(run) * WINDOW_S / unit_s))
        axes.broken_barh(spans, (place - 0.35, 0.7), color=colour, linewidth=0.5)
    axes.set_yticks(range(len(ACTIVITIES)), ACTIVITIES)
    axes.set_ylim(len(ACTIVITIES) - 0.5, -0.5)
    axes.set_title("Activity in each 30-s window", loc="left")


def _draw_index(axes: Axes, analysis: Analysis, field: str, unit_s: int) -> None:
    index = INDICES[field]
    middles = [(walk.offset_s + walk.duration_s / 2) / unit_s for walk in analysis.walks]
    values = [getattr(walk, field) for walk in analysis.walks]
    axes.plot(middles, values, "o", color=COLOURS[0], markersize=4)
    axes.set_title(f"Each walk's {index.label}", loc="left")
    axes.set_ylabel(index.unit)
    if values:  # a tight scale would make a trivial change look large
        axes.set_ylim(0.85 * min(values), 1.15 * max(values))
    else:
        _say_no_walks(axes)


def _draw_spectrum(axes: Axes, analysis: Analysis) -> None:
    axes.set_title("Mean spectrum while walking", loc="left")
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (g²)", xlim=(0, SPECTRUM_HZ[-1]))
    if analysis.spectrum is None:
        _say_no_walks(axes)
    else:
        axes.plot(SPECTRUM_HZ, analysis.spectrum, color=COLOURS[0])


def _say_no_walks(axes: Axes) -> None:
    axes.set_yticks([])
    axes.text(0.5, 0.5, "No walks", transform=axes.transAxes, ha="center")
