import hashlib

from django.conf import settings

from common.errors import InputError
from gaitmonitor.demo.building import build
from gaitmonitor.demo.clinic import SIGN_INS
from gaitmonitor.demo.stories import STORIES
from gaitmonitor.management.commands import serve


class Command(serve.Command):
    help = "Run the service on simulated patients, in a database of its own."

    def before_starting(self) -> None:
        if not (settings.DEMO and settings.EMBEDDED_DATABASE):
            raise InputError("The demo runs only in its own database: use `gaitmonitor demo`.")
        super().before_starting()
        build(_password())

    def greeting(self) -> str:
        return "\n".join(
            [
                f"The demo is running at {settings.SITE_URL}/ (Ctrl-C stops it)",
                "Its patients are simulated:",
                *(f"  {story.identifier}  {story.plot}" for story in STORIES),
                "Sign in as:",
                *(
                    f"  {role:<10} {email:<24} password: {_password()}"
                    for email, role, _ in SIGN_INS
                ),
                f"To use other commands on it: export GAITMONITOR_HOME={settings.HOME}",
            ]
        )


def _password() -> str:
    """Derived from the secret key, so it survives a restart and differs by machine."""
    return "demo-" + hashlib.sha256(f"demo {settings.SECRET_KEY}".encode()).hexdigest()[:8]
