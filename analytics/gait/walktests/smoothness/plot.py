"""Pictures of one smoothness test, and of groups of them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from analytics.gait.walktests.smoothness.measures import METRICS, SIGNALS
from analytics.gait.walktests.smoothness.measuring import Smoothness
from analytics.gait.walktests.smoothness.trace import RATE_HZ

COLOURS = ("#0b62a4", "#c2710c", "#5b4bb5")
MEASURED, TURN = "#d9eee9", "#fbe3c4"


def save_plot(found: Smoothness, path: Path, title: str) -> None:
    figure = Figure(figsize=(11, 9.5), layout="constrained")
    results = found.results()
    counts = f"{results['passes']} passes, {results['cadence_spm']:.0f} steps a minute"
    figure.suptitle(f"{title}: {counts}", parse_math=False)
    grid = figure.add_gridspec(2, height_ratios=(2, 1))
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    panels = top.subplot_mosaic([["walk", "walk"], ["turns", "stride"]], width_ratios=(3, 2))
    _draw_steps(panels["walk"], found)
    _draw_turns(panels["turns"], found)
    _draw_stride(panels["stride"], found)
    rows = _metric_panels(bottom.subplots(1, 3, sharey=True), "dots are passes")
    for axes, values in zip(rows, found.by_pass.swapaxes(0, 1), strict=True):
        _draw_values(axes, values, COLOURS[0])
    _save(figure, path)


def save_group_plot(groups: Sequence[Sequence[dict[str, Any]]], path: Path) -> None:
    figure = Figure(figsize=(11, 5), layout="constrained")
    rows = _metric_panels(figure.subplots(1, 3, sharey=True), "dots are files")
    for axes, metric in zip(rows, METRICS, strict=True):
        for number, group in enumerate(groups):
            values = np.array([list(results[metric].values()) for results in group], float)
            _draw_values(axes, values, COLOURS[number], 0.32 * number - 0.16 * (len(groups) - 1))
    if len(groups) > 1:
        names = zip(COLOURS, ("First group", "Second group"), strict=False)
        keys = [Patch(color=colour, label=name) for colour, name in names]
        figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)
    _save(figure, path)


def _draw_steps(axes: Axes, found: Smoothness) -> None:
    t_s = _shade(axes, found)
    steps_s = np.concatenate(found.course.straights)
    axes.plot(t_s, found.signals[:, 2], color=COLOURS[0], linewidth=0.7)
    level = np.full(len(steps_s), 1.1 * found.signals[:, 2].max())
    [steps] = axes.plot(steps_s, level, "v", color="#333333", markersize=3, label="Heel strike")
    keys = [Patch(color=MEASURED, label="Measured"), Patch(color=TURN, label="Turn"), steps]
    axes.legend(handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    axes.set_title("Fore-aft acceleration (g)", loc="left")


def _draw_turns(axes: Axes, found: Smoothness) -> None:
    t_s = _shade(axes, found)
    with_gyro = found.trace.gyro_dps is not None
    axes.plot(t_s, found.signals[:, 4 if with_gyro else 0], color=COLOURS[0], linewidth=0.7)
    title = "Rotation about the vertical (°/s)" if with_gyro else "Vertical acceleration (g)"
    axes.set_title(title, loc="left")


def _draw_stride(axes: Axes, found: Smoothness) -> None:
    stride_g = found.usual_stride_g()
    percent = np.linspace(0, 100, len(stride_g))
    for values, colour, name in zip(
        stride_g.T, COLOURS, ("Vertical", "Sideways", "Fore-aft"), strict=True
    ):
        axes.plot(percent, values, color=colour, label=name)
    axes.margins(x=0, y=0.22)
    axes.legend(loc="upper center", ncols=3, frameon=False, fontsize="small")
    axes.set_title("Mean stride (g)", loc="left")
    axes.set_xlabel("Share of the stride (%)")


def _shade(axes: Axes, found: Smoothness) -> np.ndarray:
    for run_s in found.course.straights:
        axes.axvspan(run_s[0], run_s[-1], color=MEASURED, linewidth=0)
    for turn in found.course.turns:
        axes.axvspan(turn.start_s, turn.end_s, color=TURN, linewidth=0)
    axes.margins(x=0)
    axes.set_xlabel("Seconds from the first sample")
    return np.arange(len(found.signals)) / RATE_HZ


def _metric_panels(panels: Sequence[Axes], dots: str) -> Sequence[Axes]:
    for axes, label in zip(panels, METRICS.values(), strict=True):
        axes.set_title(label, loc="left")
        axes.set_yticks(range(len(SIGNALS)), SIGNALS.values())
        axes.set_ylim(len(SIGNALS) - 0.5, -0.5)
        axes.grid(axis="y", color="#e8eef0")
    panels[1].set_xlabel(f"Bars are means, {dots}. For LDLJ and SPARC, right is smoother.")
    return panels


def _draw_values(axes: Axes, values: np.ndarray, colour: str, shift: float = 0) -> None:
    places = np.arange(values.shape[1]) + shift
    axes.plot(values.T, places, "o", color=colour, alpha=0.35, markersize=4, markeredgewidth=0)
    means = np.ma.masked_invalid(values).mean(axis=0)
    axes.plot(means, places, "|", color=colour, markersize=12, markeredgewidth=2.5)


def _save(figure: Figure, path: Path) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110, format=path.suffix[1:] or "png")
