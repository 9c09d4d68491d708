"""The first admin, and the code that guards the page that adds them."""

from django.db import transaction
from django.utils.crypto import salted_hmac

from common.db import lock_until_commit
from common.errors import InputError
from patients import staffing
from patients.models import Role, Staff


def setup_code() -> str | None:
    """None once an admin exists. It comes from the secret key, so every node has the same one."""
    if Staff.objects.filter(role=Role.ADMIN).exists():
        return None
    digits = salted_hmac("gaitmonitor.setup", "first admin", algorithm="sha256").hexdigest()
    return "-".join(digits[start : start + 4] for start in range(0, 20, 4))


@transaction.atomic
def add_first_admin(email: str, name: str, password: str) -> Staff:
    lock_until_commit("staff")
    if not setup_code():
        raise InputError("There is an admin already.")
    admin = staffing.add_staff(None, email, Role.ADMIN, name=name)
    admin.set_password(password)
    admin.save()
    return admin
