"""Tables as people and spreadsheets save them.

The reading functions load on first use, so that writing a table does not import pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from common.tables.writing import safe_cell, write_table

if TYPE_CHECKING:
    from common.tables.reading import (
        has_columns,
        local_dates,
        numbers,
        read_list,
        read_table,
        times,
    )

__all__ = [
    "has_columns",
    "local_dates",
    "numbers",
    "read_list",
    "read_table",
    "safe_cell",
    "times",
    "write_table",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("common.tables.reading"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
