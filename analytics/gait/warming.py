"""Compile the kernels in another process, since the compiler never gives its 100 MB back."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any, cast

import numpy as np

from analytics.gait import frames, simulation

WARMING = "GAITMONITOR_WARMING"


@cache
def warm_cache() -> None:
    """Once, if numba's cache is empty or stale. Should it fail, this process compiles as usual."""
    stats = getattr(cast(Any, frames.frame_spread), "stats", None)  # None if numba is switched off
    if os.environ.get(WARMING) or not (stats and stats.cache_path):
        return
    written = Path(frames.__file__).stat().st_mtime
    if not any(
        index.stat().st_mtime >= written for index in Path(stats.cache_path).glob("frames.*.nbi")
    ):
        environment = os.environ | {WARMING: "1", "PYTHONPATH": os.pathsep.join(sys.path)}
        subprocess.run(
            [sys.executable, "-m", __name__], env=environment, capture_output=True, check=False
        )


def _use_every_kernel() -> None:
    from analytics.gait import analyse
    from common.unneeded import do_without

    do_without("sklearn", "pandas")
    rng = np.random.default_rng(0)
    xyz_g = np.vstack(
        [kind(rng, 60, rate_hz=50) for kind in (simulation.walking, simulation.tremor)]
    )
    for layout in (xyz_g, xyz_g.astype(np.float32), np.asfortranarray(xyz_g, np.float32)):
        analyse(np.arange(len(xyz_g)) * 20_000, layout)


if __name__ == "__main__":
    _use_every_kernel()
