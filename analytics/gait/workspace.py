"""Large working arrays, kept from one day's analysis to the next.

Fresh memory must be mapped and zeroed, which took a tenth of the time.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from queue import Empty, SimpleQueue

import numpy as np

from analytics.gait.kernels import Floats


class Workspace:
    def __init__(self) -> None:
        self._arrays: dict[str, Floats] = {}

    def array(self, name: str, *shape: int) -> Floats:
        """Unfilled, in single precision. It takes the place of the last one of that name."""
        if name not in self._arrays or len(self._arrays[name]) < prod(shape):
            self._arrays.pop(name, None)
            self._arrays[name] = np.empty(prod(shape), np.float32)
        return self._arrays[name][: prod(shape)].reshape(shape)


_spare: SimpleQueue[Workspace] = SimpleQueue()


@contextmanager
def borrowed_workspace() -> Iterator[Workspace]:
    """One that no other thread, and no other analysis, is using."""
    try:
        workspace = _spare.get_nowait()
    except Empty:
        workspace = Workspace()
    yield workspace
    _spare.put(workspace)
