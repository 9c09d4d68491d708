"""One picture of a recording's bouts, and of the score that they were cut from."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from analytics.gait.plot import COLOURS, TIME_UNITS
from analytics.gait.walktests.bouts import METHODS, Bouts


def save_plot(found: Bouts, path: Path, title: str) -> None:
    """The file's ending chooses the format; PNG if it has none."""
    offsets_s, scores = np.array(found.trace(5000), float).T
    unit, unit_s = next((u for u in TIME_UNITS if offsets_s[-1] >= 5 * u[1]), ("seconds", 1))
    figure = Figure(figsize=(10, 4), layout="constrained")
    figure.suptitle(f"{title}: {METHODS[found.method]}", parse_math=False)
    axes = figure.subplots()
    axes.broken_barh(
        [(bout.offset_s / unit_s, bout.duration_s / unit_s) for bout in found.bouts],
        (0, 1),
        transform=axes.get_xaxis_transform(),
        color=COLOURS[0],
        alpha=0.15,
        label=f"Bouts ({len(found.bouts):,})",
    )
    axes.plot(offsets_s / unit_s, scores, color=COLOURS[0], linewidth=1, label="Score")
    axes.axhline(found.threshold, color=COLOURS[1], linestyle="--", label="Threshold")
    axes.set(xlabel=f"{unit.capitalize()} from the first sample", ylabel=found.score_label)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110, format=path.suffix[1:] or "png")
