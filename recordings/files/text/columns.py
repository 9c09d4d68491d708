"""What the names in a header mean."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from recordings.units import recognise_unit


class Sensor(StrEnum):
    TOTAL = "acceleration"  # gravity included, as far as the name tells
    LINEAR = "linear acceleration"
    GRAVITY = "gravity alone"
    GYROSCOPE = "a gyroscope's readings"
    OTHER = "another sensor's readings"
    UNNAMED = "something unknown"  # like wrist_x; gravity will show whether it is acceleration


@dataclass(frozen=True)
class Name:
    stem: str  # lower-case letters and digits, without the axis and the unit
    axis: str | None
    unit: str | None


@dataclass(frozen=True)
class Triple:
    sensor: Sensor
    stem: str
    places: tuple[int, ...]  # of x, y and z
    unit: str | None


_ACCELERATION = "acc|acel|beschleunig|versnell|przysp|zrychl|ускор|加速度|가속도"
_SENSORS = (  # the first that fits a stem
    (
        Sensor.OTHER,
        r"mag|bias|drift|orient|quat|accuracy|velinc|std|mean|count|euler|^([mbq]|[uμ]t)$",
    ),
    (Sensor.GYROSCOPE, r"gyr|giro|rotationrate|rotrate|ang.*(vel|rate|speed)|omega|^[gw]$"),
    (Sensor.TOTAL, r"(incl|with(?!out)).*grav|^gf(orce)?$"),
    (Sensor.LINEAR, rf"^(?=.*({_ACCELERATION}))(?=.*(lin[ei]|^lin|lin$|user|free|body|without))"),
    (Sensor.GRAVITY, r"grav|schwerkraft"),
    (Sensor.TOTAL, rf"{_ACCELERATION}|^(a|axis|val|values?|raw|)$"),
)
_OTHER_UNITS = {
    "rad/s": r"rad(ians?)?(/|per)?(s|sec|second)?(-1)?|rps",
    "deg/s": r"(deg(rees?)?|°|o|d)(/|per|p)?(s|sec|second)(-1)?",
    "mdeg/s": r"mdps|mdeg/s",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"[uμ]s|usecs?|micros|microseconds?",
    "ns": r"ns|nanos|nanoseconds?",
}
_ACTILIFE_AXES = {"axis1": "y", "axis2": "x", "axis3": "z"}
_TIME = re.compile(
    r"time|stamp|date|epoc|unix|utc|elapsed|zeit|datum|tiempo|tempo|temps|tijd|czas|fecha|hor[ao]"
    r"|(received|logged)at$|heure|время|时间|時間"
    r"|^(t|ts|data|ora|clock|seconds?|secs?|millis|ms|ns|nanos)$"
)
_NOT_TIME = re.compile(r"zone|offset|delta|diff|interval|birth|update|valid|^dt$")


def parse_name(text: str) -> Name:
    text = unicodedata.normalize("NFKC", text[:200]).strip()
    unit = None
    for bracketed in re.findall(r"[(\[{](.*?)[)\]}]", text):
        if found := parse_unit(bracketed):
            unit, text = found, re.sub(rf"[(\[{{]{re.escape(bracketed)}[)\]}}]", " ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    unaccented = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", unaccented).casefold())
    for length in (3, 2, 1):  # a unit without brackets: x_mg, acc_x_m_s2
        if not unit and len(words) > length and (unit := parse_unit("".join(words[-length:]))):
            words = words[:-length]
    return Name(*_without_axis(words), unit)


def parse_unit(text: str) -> str | None:
    text = re.sub(r"[\s()\[\]^]", "", unicodedata.normalize("NFKC", text).lower())
    others = (unit for unit, forms in _OTHER_UNITS.items() if re.fullmatch(forms, text))
    return recognise_unit(text) or next(others, None)


def sensor_named(stem: str) -> Sensor:
    stem = stem.rstrip("0123456789")  # ax1, ax2
    return next((sensor for sensor, form in _SENSORS if re.search(form, stem)), Sensor.UNNAMED)


def find_triples(names: Sequence[Name]) -> list[Triple]:
    """Every set of x, y and z that belongs to a sensor of use."""
    places: dict[str, dict[str, int]] = {}
    for place, name in enumerate(names):
        if name.axis:
            places.setdefault(name.stem, {}).setdefault(name.axis, place)
    triples = []
    for stem, axes in places.items():
        if len(axes) == 3 and (sensor := sensor_named(stem)) != Sensor.OTHER:
            unit = next(filter(None, (names[place].unit for place in axes.values())), None)
            if stem == "g" and unit and recognise_unit(unit):
                sensor = Sensor.GRAVITY
            elif unit and unit.endswith(("deg/s", "rad/s")):
                sensor = Sensor.GYROSCOPE
            triples.append(Triple(sensor, stem, tuple(axes[axis] for axis in "xyz"), unit))
    return triples


def time_places(names: Sequence[Name]) -> list[int]:
    """Columns that may hold times. A nameless first column may be an index that pandas wrote."""
    return [
        place
        for place, name in enumerate(names)
        if (_TIME.search(name.stem) and not _NOT_TIME.search(name.stem) and not name.axis)
        or (place == 0 and not name.stem and not name.axis)
    ]


def _without_axis(words: list[str]) -> tuple[str, str | None]:
    axes = [word for word in words if word in ("x", "y", "z")]
    if len(axes) == 1:
        return "".join(word for word in words if word != axes[0]), axes[0]
    joined = "".join(words)
    if axis := _ACTILIFE_AXES.get(joined):
        return "axis", axis
    for form in (r"(.*)([xyz])(\d*)", r"()([xyz])(.*)"):
        found = re.fullmatch(form, joined)
        if found and sensor_named(found[1] + found[3]) != Sensor.UNNAMED:
            return found[1] + found[3], found[2]
    return joined, None
