"""Keeping a process from loading libraries that others import only because they are installed."""

import sys
from importlib.abc import MetaPathFinder


class _Absent(MetaPathFinder):
    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names

    def find_spec(self, name: str, *args: object) -> None:
        if name in self._names:
            raise ModuleNotFoundError(f"This command runs without {name}", name=name)


def do_without(*names: str) -> None:
    # A None in sys.modules would be simpler, but compiled code takes it for the module.
    sys.meta_path.insert(0, _Absent(names))
