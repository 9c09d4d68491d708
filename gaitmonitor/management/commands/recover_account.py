from typing import Any

from django.core.management import CommandParser

from common.commands import DatabaseCommand, Result
from common.errors import InputError
from patients.models import Staff
from web.accounts import recovery


class Command(DatabaseCommand):
    help = "Unlock an account, and print a one-time link for choosing a new password."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--email", required=True, metavar="ADDRESS")
        parser.add_argument(
            "--lost-phone", action="store_true", help="remove their authenticator app too"
        )

    def run(self, **options: Any) -> Result:
        staff = Staff.objects.filter(email__iexact=options["email"].strip(), is_active=True).first()
        if not staff:
            raise InputError(f"No active member of staff has the address {options['email']!r}.")
        recovery.unlock(None, staff)
        if options["lost_phone"]:
            recovery.forget_second_factor(None, staff)
        return {"email": staff.email, "link": recovery.new_password_link(None, staff)}

    def summary(self, result: Result) -> str:
        return f"{result['email']} chooses a password with this link:\n{result['link']}"
