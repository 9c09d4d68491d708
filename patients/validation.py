"""What can be true of a record. Each `..._problem` is a sentence, or empty if all is well."""

from datetime import date, datetime, timedelta

from django.core.exceptions import ValidationError
from django.db.models import CharField, Model
from django.utils import timezone

from common.errors import InputError
from common.text import one_line
from patients.models import Patient

MAX_AGE_YEARS = 125
MAX_HISTORY_YEARS = 50  # for a consent or a clinical event
MAX_DAYS_AHEAD = 180  # for a start; well under a year, so that a mistyped year is caught


def save_valid(record: Model) -> None:
    """Save, or say in one message which field is wrong."""
    for each in record._meta.fields:
        if isinstance(each, CharField) and isinstance(text := getattr(record, each.name), str):
            setattr(record, each.name, one_line(text))
    try:
        record.full_clean()
    except ValidationError as error:
        field, messages = next(iter(error.message_dict.items()))
        raise field_error(field, messages[0]) from error
    record.save()


def field_error(field: str, problem: str) -> InputError:
    name = "" if field == "__all__" else f"{field.replace('_', ' ').capitalize()}: "
    return InputError(name + problem)


def detail_problems(patient: Patient, changed: list[str]) -> dict[str, str]:
    """By field. Those that stay as stored are let be, so that the others can still be changed."""
    problems = {}
    if "identifier" in changed:
        problems["identifier"] = _identifier_problem(patient)
    if "birth_date" in changed and patient.birth_date:
        problems["birth_date"] = _birth_problem(patient.birth_date)
    if "consented_on" in changed and patient.consented_on:
        # It may be given at the clinic, where tomorrow can begin sooner than at home.
        today = max(patient.today(), timezone.localdate())
        born = None if problems.get("birth_date") else patient.birth_date
        problems["consented_on"] = past_date_problem(patient.consented_on, today, born)
    return {field: problem for field, problem in problems.items() if problem}


def past_date_problem(day: date, today: date, born: date | None) -> str:
    if day > today:
        return "This date is in the future. It must be today or in the past."
    if today.year - day.year > MAX_HISTORY_YEARS:
        return f"The year {day.year} is too long ago. Check it, and give all four of its digits."
    if born and day < born <= today:
        return "This date is before the patient was born."
    return ""


def start_problem(start: datetime, born: date | None) -> str:
    if start > timezone.now() + timedelta(days=MAX_DAYS_AHEAD):
        return f"The start, {start:%Y-%m-%d}, is over {MAX_DAYS_AHEAD} days ahead. Check the year."
    if born and start.date() < born <= timezone.localdate():
        return f"The start, {start:%Y-%m-%d}, is before the patient was born."
    return ""


def _identifier_problem(patient: Patient) -> str:
    if one_line(patient.identifier) != patient.identifier:
        return "It cannot hold a line break, a tab or another control character."
    # Not a constraint of the database, which may hold such pairs from before this rule.
    others = Patient.objects.exclude(pk=patient.pk)
    if twin := others.filter(identifier__iexact=patient.identifier).first():
        spelt = f", as {twin.identifier}: letter case does not count"
        return f"This patient is already enrolled{spelt * (twin.identifier != patient.identifier)}."
    return ""


def _birth_problem(born: date) -> str:
    today = timezone.localdate()
    if born > today:
        return "This date is in the future."
    if today.year - born.year > MAX_AGE_YEARS:
        return "This date is too long ago. Give all four digits of the year."
    return ""
