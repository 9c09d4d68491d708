"""Any table whose header names its columns: plain CSV and the exports of phone apps."""

import math
import re
from pathlib import PurePosixPath

import numpy as np
from numpy.typing import NDArray

from common.tables.numerals import parse_numbers
from recordings.files.options import Options
from recordings.files.source import Notes
from recordings.files.text.clocks import Clock
from recordings.files.text.columns import Sensor, Triple, sensor_named, time_places
from recordings.files.text.layout import Layout
from recordings.files.text.orientation import orientation_places
from recordings.files.text.page import Page
from recordings.files.text.timing import choose_clock
from recordings.units import PER_G

_TO_DPS = {"deg/s": 1.0, "mdeg/s": 0.001, "rad/s": 180 / math.pi}
_IN_RADIANS = re.compile(r"^w$|rotationrate")  # Physics Toolbox, and Apple's Core Motion
SURELY_TOTAL = re.compile(r"total|grav|^gf")
# Whatever people add to the name, short of "acceleration with gravity".
_SENSOR_LOGGER_FILE = re.compile(r"(?!.*(?:accel|with)).*(gravity|gyroscope|magnetometer).*")
_LABEL = re.compile(r"(sensor|device|patient|participant|subject|user)(type|name|id|serial)?")
_PHYPHOX_COLUMN = re.compile(r"(?i)(linear )?acceleration x \(m/s\^2\)")


def headed_layout(
    page: Page, options: Options, notes: Notes, form: str = "", clock: Clock | None = None
) -> Layout:
    form = form or _form(page)
    clock = clock or choose_clock(page, page.names, time_places(page.names), options, notes)
    (main, *rivals), gravity = _acceleration(page)
    if sensor_of(page) == Sensor.GYROSCOPE:
        return Layout(form, page, clock, main.places, scale=_to_dps(main, form, notes))
    if rivals:
        notes.warn("The file has several sets of acceleration columns; the first was read.")
    gyro = next((triple for triple in page.triples if triple.sensor == Sensor.GYROSCOPE), None)
    return Layout(
        form,
        page,
        clock,
        main.places,
        orientation=() if gravity else _orientation(page, main),
        unit=main.unit if main.unit in PER_G else None,
        gravity=gravity.places if gravity else (),
        gyro=gyro.places if gyro else (),
        gyro_scale=_to_dps(gyro, form, notes) if gyro else 1.0,
        labels=tuple(place for place, name in enumerate(page.names) if _LABEL.fullmatch(name.stem)),
    )


def sensor_of(page: Page) -> Sensor:
    """What reading this table gives, as far as its names tell."""
    if not page.header:
        return Sensor.TOTAL
    (main, *_), gravity = _acceleration(page)
    if is_sensor_logger(page) and not main.stem:  # every sensor has this header
        found = _SENSOR_LOGGER_FILE.fullmatch(file_stem(page))
        return sensor_named(found[1]) if found else Sensor.TOTAL
    if _form(page) == "phyphox" and file_stem(page) == "gravity":  # headed like the total
        return Sensor.GRAVITY
    return Sensor.TOTAL if gravity or _orientation(page, main) else main.sensor


def _orientation(page: Page, main: Triple) -> tuple[int, ...]:
    return orientation_places(page) if main.stem == "freeacc" else ()


def is_sensor_logger(page: Page) -> bool:
    return any(name.stem == "secondselapsed" for name in page.names)


def file_stem(page: Page) -> str:
    return re.sub(r"[^a-z]", "", PurePosixPath(page.grid.member.name).stem.lower())


def _form(page: Page) -> str:
    if is_sensor_logger(page):
        return "Sensor Logger"
    if any(triple.stem == "gf" for triple in page.triples):
        return "Physics Toolbox"
    return "phyphox" if any(_PHYPHOX_COLUMN.match(name.strip()) for name in page.header) else "CSV"


def shows_gravity(page: Page, triple: Triple, beside: tuple[Page, Triple]) -> bool:
    """Whether columns hold the gravity that is `beside` them. Their names often do not tell."""
    mean, gravity = _mean(page, triple), _mean(*beside)
    size, gravity_size = np.linalg.norm(mean), np.linalg.norm(gravity)
    in_g = 0.8 < size < 1.2 and mean @ gravity > 0.95 * size * gravity_size  # beside m/s2
    return bool(size > gravity_size / 2 or in_g)


def _mean(page: Page, triple: Triple) -> NDArray[np.float64]:
    xyz = np.column_stack([parse_numbers(page.column(n), page.marks) for n in triple.places])
    xyz = xyz[(np.abs(xyz) < 1e6).all(axis=1) & xyz.any(axis=1)][:100]
    return xyz.sum(axis=0) / max(len(xyz), 1)


def _acceleration(page: Page) -> tuple[list[Triple], Triple | None]:
    """The best columns to read, and those of gravity if it has to be added."""
    totals, linear, gravity, unnamed = (
        [triple for triple in page.triples if triple.sensor == sensor]
        for sensor in (Sensor.TOTAL, Sensor.LINEAR, Sensor.GRAVITY, Sensor.UNNAMED)
    )
    if sure := [triple for triple in totals if SURELY_TOTAL.search(triple.stem)]:
        return sure, None
    totals = [triple for triple in totals if "accelerometer" in triple.stem] or totals
    lacking = gravity and not (totals and shows_gravity(page, totals[0], (page, gravity[0])))
    if lacking and (linear or totals):
        return linear or totals, gravity[0]
    return totals or linear or unnamed or page.triples[:1], None


def _to_dps(gyro: Triple, form: str, notes: Notes) -> float:
    if gyro.unit in _TO_DPS:
        return _TO_DPS[gyro.unit]
    if form in ("Xsens text", "Sensor Logger") or _IN_RADIANS.search(gyro.stem):
        return _TO_DPS["rad/s"]
    if gyro.stem != "g" and form == "CSV":
        notes.warn("The gyroscope's columns name no unit; they were read as deg/s.")
    return 1.0
