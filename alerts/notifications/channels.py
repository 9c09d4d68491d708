"""Sending one message. It holds a link and nothing about the patient."""

import hashlib
import re
import smtplib
from dataclasses import dataclass, field
from urllib.parse import unquote_plus

from django.conf import settings
from django.core.mail import EmailMessage

from alerts.models import Channel, Delivery, Reason
from common import links
from patients.models import Team

CHAT_TIMEOUT_S = 15


class TemporaryError(Exception):
    """Worth trying again. Staff see the message, so it never quotes an address or a server."""


class PermanentError(Exception):
    """Trying again would fail in the same way."""


class NotNeededError(Exception):
    """There is nothing to send, or nowhere to send it."""


@dataclass(frozen=True)
class ChatService:
    url: str = field(repr=False)
    team_name: str = ""  # empty for every team

    @property
    def name(self) -> str:
        scheme, found, _ = self.url.partition("://")
        digest = hashlib.sha256(self.url.encode()).hexdigest()[:6]
        return f"{scheme[:40] if found else 'unknown'} {digest}"

    def serves(self, team: Team) -> bool:
        return self.team_name.casefold() in ("", team.name.casefold())


def chat_services() -> list[ChatService]:
    services = []
    for entry in settings.NOTIFY_URLS:
        if match := re.fullmatch(r"([^=:]+)=(.+://.*)", entry):
            services.append(ChatService(match[2], unquote_plus(match[1])))
        else:
            services.append(ChatService(entry))
    return services


def teams_named() -> set[str]:
    """Those that NOTIFY_URLS gives a service of their own, in lower case."""
    return {service.team_name.casefold() for service in chat_services()} - {""}


def send(delivery: Delivery) -> None:
    if delivery.alert.resolved_at:
        raise NotNeededError("The alert had been resolved.")
    headline = Reason(delivery.reason).label
    if delivery.reason == Reason.NO_CLINICIAN:
        step, path = "Sign in and add one to the team", links.HOME
    else:
        step, path = "Sign in to see it", links.alert(delivery.alert_id)
    sender = _send_email if delivery.channel == Channel.EMAIL else _send_chat
    sender(delivery, f"Gait Monitor: {headline}", f"{headline}. {step}:\n{settings.SITE_URL}{path}")


def _send_email(delivery: Delivery, subject: str, body: str) -> None:
    if not settings.EMAIL_CONFIGURED:
        raise NotNeededError("E-mail is not set up.")
    if not (delivery.recipient and delivery.recipient.is_active):
        raise NotNeededError("There is no active account to write to.")
    headers = {"Auto-Submitted": "auto-generated"}  # asks for no out-of-office replies
    try:
        EmailMessage(subject, body, to=[delivery.recipient.email], headers=headers).send()
    except smtplib.SMTPRecipientsRefused as error:
        ((code, _),) = error.recipients.values()
        raise _refusal(code >= 500, f"The mail server refused the address ({code}).") from None
    except smtplib.SMTPDataError as error:
        code = error.smtp_code
        raise _refusal(code >= 500, f"The mail server refused the message ({code}).") from None
    except smtplib.SMTPResponseException as error:
        # Our own password or sender is wrong. Once that is mended, the message should still go.
        raise TemporaryError(f"The mail server refused this service ({error.smtp_code}).") from None
    except OSError as error:
        cause = type(error).__name__
        raise TemporaryError(f"The mail server could not be reached ({cause}).") from None


def _send_chat(delivery: Delivery, title: str, body: str) -> None:
    import apprise  # slow to load, and most processes never send

    service = next((each for each in chat_services() if each.name == delivery.service), None)
    if service is None:
        raise NotNeededError("This service is no longer set up.")
    client = apprise.Apprise()
    if not client.add(service.url):
        raise PermanentError("This service's address in NOTIFY_URLS is not valid.")
    with client.notify(body, title, timeout=CHAT_TIMEOUT_S) as result:
        if result:
            return
        # Apprise gives the HTTP status only in its log.
        status = re.search(r"error=(\d{3})", " ".join(entry.message for entry in result.logs()))
    if not status:
        raise TemporaryError("The service could not be reached.")
    code = int(status[1])
    permanent = 400 <= code < 500 and code not in (408, 425, 429)
    raise _refusal(permanent, f"The service refused the message ({code}).")


def _refusal(permanent: bool, message: str) -> Exception:
    return PermanentError(message) if permanent else TemporaryError(message)
