"""The three clouds of a pace test, with a panel for each body site."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analytics.gait.plot import COLOURS
from analytics.gait.walktests.pace import PACES, PASS_MARK, PaceFit


def save_plot(fits: Sequence[tuple[str, PaceFit]], path: Path) -> None:
    """The file's ending chooses the format; PNG if it has none."""
    figure = Figure(figsize=(8, 4.5 * len(fits)), layout="constrained")
    for axes, (site, fit) in zip(figure.subplots(len(fits), squeeze=False).flat, fits, strict=True):
        _draw_clouds(axes, fit)
        axes.set_title(
            f"{site}: {'separated' if fit.separated else 'not separated'}\n"
            f"Criterion {fit.criterion:,.0f} against {PASS_MARK}; "
            f"{100 * fit.held_out_accuracy:.0f} % of unseen slabs right",
            loc="left",
            parse_math=False,
        )
    figure.savefig(path, dpi=110, format=path.suffix[1:] or "png")


def _draw_clouds(axes: Axes, fit: PaceFit) -> None:
    for pace, colour, marker in zip(PACES, COLOURS, "os^", strict=False):
        x, y = np.array(fit.clouds[pace]).T
        axes.scatter(x, y, s=16, color=colour, marker=marker, alpha=0.6, label=pace.capitalize())
        axes.plot(x.mean(), y.mean(), "k+", markersize=12)
    axes.set(xlabel="Discriminant function 1", ylabel="Discriminant function 2")
    axes.set_aspect("equal", adjustable="datalim")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
