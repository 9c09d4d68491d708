"""Settings, a module for each concern. docs/configuring.md lists the environment variables."""

from gaitmonitor.settings.api import *  # noqa: F403
from gaitmonitor.settings.base import *  # noqa: F403
from gaitmonitor.settings.database import *  # noqa: F403
from gaitmonitor.settings.intake import *  # noqa: F403
from gaitmonitor.settings.notifications import *  # noqa: F403
from gaitmonitor.settings.operations import *  # noqa: F403
from gaitmonitor.settings.reports import *  # noqa: F403
from gaitmonitor.settings.security import *  # noqa: F403
from gaitmonitor.settings.tasks import *  # noqa: F403
