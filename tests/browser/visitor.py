"""Someone at a browser, with a keyboard."""

import os
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.factories import PASSWORD

DESKTOP = {"width": 1360, "height": 860}
PHONE = {"width": 375, "height": 740}
WCAG_22_AA = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]
MOST_TAB_STOPS = 200

expect.set_options(timeout=60_000)


class Visitor:
    def __init__(self, page):
        self.page = page
        self.faults = []
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._note_blocked_content)

    def _note_blocked_content(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(message.text)

    def sign_in(self, staff, password=PASSWORD):
        self.page.goto("/accounts/login/")
        self.page.fill("[name=username]", staff.email)
        self.page.fill("[name=password]", password)
        self.press("Sign in")

    def tab_to(self, target):
        """Reach an element with the Tab key alone."""
        element = target.element_handle()
        for _ in range(MOST_TAB_STOPS):
            if element.evaluate("element => element === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"the Tab key never reaches {target}")

    def type(self, label, text):
        self.tab_to(self.page.get_by_label(label).first)
        self.page.keyboard.press("Control+A")
        self.page.keyboard.insert_text(text)

    def press(self, name, role="button"):
        """Tab to a button, press Enter, and wait for the page that it leads to."""
        self.tab_to(self.page.get_by_role(role, name=name, exact=True).first)
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")

    def follow(self, name):
        self.press(name, role="link")

    def sees(self, text):
        expect(self.page.locator("main")).to_contain_text(text)

    def check(self, name):
        """No axe violation at WCAG 2.2 AA, and nothing wider than a phone."""
        options = {"runOnly": WCAG_22_AA, "resultTypes": ["violations"], "preload": False}
        results = Axe().run(self.page, options=options)
        assert not results.violations_count, f"{name}: {results.generate_report()}"
        self.screenshot(f"{name}-desktop")
        self.page.set_viewport_size(PHONE)
        self.screenshot(f"{name}-phone")
        width = self.page.evaluate("document.documentElement.scrollWidth")
        self.page.set_viewport_size(DESKTOP)
        assert width <= PHONE["width"], f"{name} scrolls sideways on a phone"

    def screenshot(self, name):
        if folder := os.environ.get("SCREENSHOTS"):
            self.page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)
