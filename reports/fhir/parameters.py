"""The search parameters of each type. A comma means "or", and a repeated parameter "and"."""

import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial, reduce

from django.conf import settings
from django.db.models import Q

from common.errors import InputError
from common.times import zone_named
from reports.fhir.dates import DateValue
from reports.fhir.sources import KEY, NOTHING, TYPES, Source

EVERYTHING = Q(pk__isnull=False)
Zones = Callable[[], list[str]]  # of the patients who may be found


@dataclass(frozen=True)
class Parameter:
    type: str
    meaning: str
    matches: Callable[[Source, str, Zones], Q]

    def any_of(self, source: Source, values: str, zones: Zones) -> Q:
        return _either(self.matches(source, each, zones) for each in re.split(r"(?<!\\),", values))


def parameters_of(kind: str) -> dict[str, Parameter]:
    source = TYPES[kind][0]
    found = {"_id": Parameter("token", "The resource's id.", _id)}
    if kind == "Patient":
        number = partial(_identifier, "identifier")
        return found | {"identifier": Parameter("token", "The clinic's own number.", number)}
    found["patient"] = Parameter("reference", "Chains to `patient.identifier`.", _patient)
    if kind != "Device":
        found["subject"] = Parameter("reference", "The same as `patient`.", _patient)
    if source.has_status:
        found["status"] = Parameter("token", "The resource's status.", _status)
    for name in source.codings:
        found[name] = Parameter("token", "With or without its system.", partial(_coding, name))
    for name in source.dates:
        meaning = "Without an offset, it is read on the patient's own clock."
        found[name] = Parameter("date", meaning, partial(_date, name))
    return found


def parameter_named(kind: str, name: str) -> Parameter:
    """An unknown one is refused: ignored, it would pass every patient's records off as one's."""
    known = parameters_of(kind)
    base, _, chained = name.replace(":Patient", "", 1).partition(".")
    if base in known and not chained:
        return known[base]
    if base in known and known[base].type == "reference" and chained == "identifier":
        return Parameter("token", "", partial(_identifier, "patient__identifier"))
    raise InputError(f"{kind} has no parameter {name[:40]!r}. Use {', '.join(known)}.")


def _id(source: Source, value: str, zones: Zones) -> Q:
    return source.with_id(value)


def _patient(source: Source, value: str, zones: Zones) -> Q:
    found = re.fullmatch(f"((https?://.+/)?Patient/)?({KEY})", value)
    return Q(patient_id=found[3]) if found else NOTHING


def _identifier(field: str, source: Source, value: str, zones: Zones) -> Q:
    system, number = _token(value)
    if system not in (None, settings.FHIR_PATIENT_SYSTEM):
        return NOTHING
    return EVERYTHING if system and not number else Q(**{field: number})


def _status(source: Source, value: str, zones: Zones) -> Q:
    return Q(fhir_status=_token(value)[1])


def _coding(name: str, source: Source, value: str, zones: Zones) -> Q:
    system, code = _token(value)
    coding = source.codings[name]
    wanted = [(None, coding["code"]), (coding["system"], coding["code"]), (coding["system"], "")]
    return EVERYTHING if (system, code) in wanted else NOTHING


def _date(name: str, source: Source, value: str, zones: Zones) -> Q:
    wanted = DateValue.parse(value)
    return _either(
        Q(patient__timezone=zone) & wanted.matches(source.dates[name], zone_named(zone))
        for zone in zones()
    )


def _token(value: str) -> tuple[str | None, str]:
    """`system|code`, or a code in any system."""
    *system, code = re.split(r"(?<!\\)\|", value, maxsplit=1)
    return (system[0] if system else None), re.sub(r"\\([,|$\\])", r"\1", code)


def _either(conditions: Iterable[Q]) -> Q:
    return reduce(operator.or_, conditions, NOTHING)
