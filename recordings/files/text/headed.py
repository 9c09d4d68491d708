"""Any table whose header names its columns: plain CSV and the exports of phone apps."""

import math
import re
from pathlib import PurePosixPath

from recordings.files.options import Options
from recordings.files.source import Notes
from recordings.files.text.clocks import Clock
from recordings.files.text.columns import Sensor, Triple, sensor_named, time_places
from recordings.files.text.layout import Layout
from recordings.files.text.page import Page
from recordings.files.text.timing import choose_clock
from recordings.units import PER_G

_TO_DPS = {"deg/s": 1.0, "mdeg/s": 0.001, "rad/s": 180 / math.pi}
_IN_RADIANS = re.compile(r"^w$|rotationrate")  # Physics Toolbox, and Apple's Core Motion
_SURELY_TOTAL = re.compile(r"total|grav|^gf|accelerometer")
# Whatever people add to the name, short of "acceleration with gravity".
_SENSOR_LOGGER_FILE = re.compile(r"(?!.*(?:accel|with)).*(gravity|gyroscope|magnetometer).*")
_LABEL = re.compile(r"(sensor|device|patient|participant|subject|user)(type|name|id|serial)?")
_PHYPHOX_COLUMN = re.compile(r"(?i)(linear )?acceleration x \(m/s\^2\)")


def headed_layout(
    page: Page, options: Options, notes: Notes, form: str = "", clock: Clock | None = None
) -> Layout:
    form = form or _form(page)
    clock = clock or choose_clock(page, page.names, time_places(page.names), options, notes)
    (main, *rivals), gravity = _acceleration(page.triples)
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
    (main, *_), gravity = _acceleration(page.triples)
    if is_sensor_logger(page) and not main.stem:  # every sensor has this header
        found = _SENSOR_LOGGER_FILE.fullmatch(file_stem(page))
        return sensor_named(found[1]) if found else Sensor.TOTAL
    return Sensor.TOTAL if gravity else main.sensor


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


def _acceleration(triples: list[Triple]) -> tuple[list[Triple], Triple | None]:
    """The best columns to read, and those of gravity if it has to be added."""
    totals, linear, gravity, unnamed = (
        [triple for triple in triples if triple.sensor == sensor]
        for sensor in (Sensor.TOTAL, Sensor.LINEAR, Sensor.GRAVITY, Sensor.UNNAMED)
    )
    if sure := [triple for triple in totals if _SURELY_TOTAL.search(triple.stem)]:
        return sure, None
    if gravity and linear:
        return linear, gravity[0]
    if gravity and totals and totals[0].stem == "acceleration":  # Sensor Logger on a watch
        return totals, gravity[0]
    return totals or linear or unnamed or triples[:1], None


def _to_dps(gyro: Triple, form: str, notes: Notes) -> float:
    if gyro.unit in _TO_DPS:
        return _TO_DPS[gyro.unit]
    if form in ("Xsens text", "Sensor Logger") or _IN_RADIANS.search(gyro.stem):
        return _TO_DPS["rad/s"]
    if gyro.stem != "g" and form == "CSV":
        notes.warn("The gyroscope's columns name no unit; they were read as deg/s.")
    return 1.0
