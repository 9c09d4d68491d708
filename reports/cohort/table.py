"""Reading a table of each participant's percent variation."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from common.errors import InputError
from common.tables import numbers, read_table

REQUIRED = ("participant", "variation_percent")
LARGEST_PERCENT = 1e9


@dataclass(frozen=True)
class Variations:
    percents: list[float]
    warnings: list[str]


def read_variations(path: Path, worse: str) -> Variations:
    """`worse` is "rise" or "fall". A table that says otherwise earns a warning."""
    table = read_table(path, REQUIRED, ["worse_when"])
    table["variation_percent"] = table["variation_percent"].str.replace(r"\s*%$", "", regex=True)
    percents = numbers(table, "variation_percent")
    known = ~np.isnan(percents)
    _refuse(table[known & (table["participant"] == "")], "the participant is empty")
    _refuse(table[np.abs(percents) > LARGEST_PERCENT], "the variation is too large to be right")
    table, blank = table[known], table[~known]
    _refuse(table[table["participant"].duplicated()], "this participant already has a row")
    if table.empty:
        raise InputError("The table has no row with a variation_percent.")

    warnings = []
    if len(blank):
        warnings.append(
            f"Rows left out for having no variation_percent: {len(blank):,} "
            f"(the first is line {blank.index[0]})."
        )
    other = "fall" if worse == "rise" else "rise"
    if "worse_when" in table and (table["worse_when"] == other).any():
        warnings.append(
            f"The table says that a {other} is worse, but a {worse} was taken as worse. "
            f"Add --worse {other}."
        )
    return Variations(percents[known].tolist(), warnings)


def _refuse(rows: pd.DataFrame, fault: str) -> None:
    if len(rows):
        raise InputError(f"Line {rows.index[0]}: {fault}.")
