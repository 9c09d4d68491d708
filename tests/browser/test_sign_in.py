"""Signing in, one's own account, and what a page does when it loses the server."""

from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from common.models import Heartbeat
from patients import staffing
from patients.models import Team
from tests.browser.visitor import PHONE
from tests.factories import PASSWORD, make_staff
from tests.web.visits import app_code


def test_a_newcomer_chooses_a_password_adds_an_app_and_makes_a_token(visitor, settings):
    settings.EMAIL_CONFIGURED = True
    page, admin = visitor.page, staffing.add_staff(None, "new@example.org", "admin")
    page.goto(staffing.password_link(admin))
    visitor.check("choose-password")
    visitor.type("New password", PASSWORD)
    visitor.type("New password again", PASSWORD)
    visitor.press("Save the password")
    visitor.follow("Forgotten your password?")
    visitor.check("forgotten-password")

    visitor.sign_in(admin, "not the password")
    expect(page.get_by_role("alert")).to_be_focused()
    visitor.check("sign-in-refused")
    visitor.sign_in(admin)

    page.goto("/accounts/me/")
    visitor.follow("Set it up")
    visitor.check("add-app")
    key = page.locator("#app-key").inner_text()
    visitor.type("Your current password", PASSWORD)
    page.fill("[name=code]", app_code(key))
    visitor.press("Turn it on")
    visitor.check("recovery-codes")
    recovery_code = page.locator("#recovery-codes").inner_text().split()[0]

    visitor.press("Sign out")
    visitor.sign_in(admin)
    visitor.check("code")
    visitor.type("Code", recovery_code)
    visitor.press("Sign in")
    page.goto("/accounts/tokens/new/")
    visitor.type("What it is for", "Ward dashboard")
    visitor.type("Your current password", PASSWORD)
    visitor.press("Make the token")
    visitor.sees("9 recovery codes left")
    visitor.check("account")


def test_a_page_that_cannot_refresh_never_looks_fresh(visitor):
    page = visitor.page
    page.clock.install()
    visitor.sign_in(make_staff("admin"))
    link = page.get_by_role("link", name="Name your care teams")
    link.focus()

    page.context.set_offline(True)
    page.clock.fast_forward(61_000)
    visitor.sees("This page is out of date")
    visitor.check("stale")

    Heartbeat.beat("sweep")
    page.context.set_offline(False)
    page.clock.fast_forward(61_000)
    visitor.sees("Up to date")
    expect(page.locator("main")).not_to_contain_text("out of date")
    expect(link).to_be_focused()

    Session.objects.all().delete()
    page.clock.fast_forward(61_000)
    visitor.sees("You have been signed out")
    expect(link).to_be_hidden()


def test_the_idle_time_out_gives_warning(visitor, settings):
    settings.SESSION_COOKIE_AGE = 115  # within the warning from the start
    page = visitor.page
    page.clock.install()
    visitor.sign_in(make_staff("admin"))
    before = Session.objects.get().expire_date
    page.clock.fast_forward(5_000)
    expect(page.get_by_role("button", name="Stay signed in")).to_be_focused()
    visitor.screenshot("idle")
    assert Session.objects.get().expire_date == before
    with page.expect_response(lambda response: "x-poll" not in response.request.headers):
        page.keyboard.press("Enter")
    assert Session.objects.get().expire_date > before


def test_the_menu_on_a_phone(visitor):
    visitor.sign_in(make_staff("admin", Team.default()))
    visitor.page.set_viewport_size(PHONE)
    visitor.page.get_by_role("button", name="Menu").press("Enter")
    visitor.screenshot("menu")
    visitor.follow("Teams")
    visitor.sees("Default team")


def test_the_api_viewer_works_under_the_content_security_policy(visitor):
    visitor.page.goto("/api/v1/docs")
    visitor.page.get_by_text("/api/v1/walks", exact=True).click()
    visitor.sees("The first local day to include.")
    visitor.check("api-docs")
