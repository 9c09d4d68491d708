"""The methods, and the few constants that each can be tuned by."""

from dataclasses import dataclass, replace
from typing import Any

from common.errors import InputError

METHODS = {
    "sd": "Standard deviation",
    "mtms": "Martingale, triple smoothing (MTMS)",
    "mgm": "Martingale, moving average (MGM)",
    "mrpm": "Martingale (MRPM)",
}
DEFAULT_METHOD = "sd"
THRESHOLDS = ("fixed", "median-mad")

CONSTANTS = {
    "sd": ("level_g",),
    "mtms": ("epsilon", "alpha"),
    "mgm": ("epsilon", "alpha"),
    "mrpm": ("epsilon",),
}


@dataclass(frozen=True)
class Settings:
    method: str
    epsilon: float = 0.5
    alpha: float = 1.0
    level_g: float = 0.04
    threshold: str = "fixed"

    @property
    def constants(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in CONSTANTS[self.method]}


# As `python -m benchmarks.bouts tuning` finds them.
SHIPPED = {
    "sd": Settings("sd", level_g=0.0476),
    "mtms": Settings("mtms", epsilon=0.00201, alpha=0.906),
    "mgm": Settings("mgm", epsilon=0.00453, alpha=1.0),
    "mrpm": Settings("mrpm", epsilon=0.00452),
}
FOR_MEDIAN_MAD = {"epsilon": 0.001, "alpha": 1.0}


def choose_settings(method: str, threshold: str = "fixed", **constants: float | None) -> Settings:
    """The shipped settings of a method, changed by the constants that are not None."""
    if method not in METHODS:
        raise InputError(f"The method must be one of {', '.join(METHODS)}, not {method!r}.")
    if threshold not in THRESHOLDS:
        raise InputError(f"The threshold must be {' or '.join(THRESHOLDS)}, not {threshold!r}.")
    given = {name: value for name, value in constants.items() if value is not None}
    for name, value in given.items():
        if name not in CONSTANTS[method]:
            known = " and ".join(CONSTANTS[method])
            raise InputError(f"The method {method} has no {name}, only {known}.")
        if not 0 < value <= 1:
            raise InputError(f"{name} must be above 0 and at most 1, not {value:g}.")
    tuned = FOR_MEDIAN_MAD if threshold == "median-mad" else {}
    return with_constants(replace(SHIPPED[method], threshold=threshold), tuned | given)


def with_constants(settings: Settings, constants: dict[str, Any]) -> Settings:
    return replace(settings, **constants)
