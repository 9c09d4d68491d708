from django.core.exceptions import ValidationError
from django.db.models import Model

from common.errors import InputError


def save_valid(record: Model) -> None:
    """Save, or say in one message which field is wrong."""
    try:
        record.full_clean()
    except ValidationError as error:
        field, messages = next(iter(error.message_dict.items()))
        name = "" if field == "__all__" else f"{field.replace('_', ' ').capitalize()}: "
        raise InputError(name + messages[0]) from error
    record.save()
