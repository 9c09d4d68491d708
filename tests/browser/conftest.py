"""A real Chromium on a live server. Set SCREENSHOTS to a folder to keep a picture of each page."""

import shutil

import pytest
from django.db import connections
from playwright.sync_api import sync_playwright

from tests.browser.visitor import DESKTOP, Visitor
from tests.support import need_program

_NO_OTHER_HOSTS = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"


@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium-browser") or need_program("chromium")
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        # Playwright leaves an event loop running in this thread, which Django takes for ASGI.
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        browser = playwright.chromium.launch(executable_path=program, args=[_NO_OTHER_HOSTS])
        yield browser
        browser.close()
        connections.close_all()


@pytest.fixture
def visitor(chromium, live_server, settings):
    """Fails the test if a script throws, or the content security policy blocks anything."""
    settings.SITE_URL = live_server.url
    context = chromium.new_context(base_url=live_server.url, viewport=DESKTOP, locale="en-GB")
    context.set_default_timeout(120_000)  # only to keep a hang from lasting
    visitor = Visitor(context.new_page())
    yield visitor
    context.close()
    assert not visitor.faults
