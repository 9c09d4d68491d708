"""Links for choosing a password. Only a person's newest link works, and only until it is used."""

from django.conf import settings
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.db.models import F
from django.utils.http import urlsafe_base64_encode

from common import links
from patients.models import Staff


class _TokenGenerator(PasswordResetTokenGenerator):
    def _make_hash_value(self, user: Staff, timestamp: int) -> str:
        # At 0 this is Django's own value, so a link made before the upgrade still works.
        number = f"#{user.password_link_number}" if user.password_link_number else ""
        return super()._make_hash_value(user, timestamp) + number


token_generator = _TokenGenerator()


def cancel_links(staff: Staff) -> None:
    Staff.objects.filter(pk=staff.pk).update(password_link_number=F("password_link_number") + 1)
    staff.refresh_from_db(fields=["password_link_number"])


def current_link(staff: Staff) -> str:
    uid = urlsafe_base64_encode(str(staff.pk).encode())
    return settings.SITE_URL + links.choose_password(uid, token_generator.make_token(staff))
