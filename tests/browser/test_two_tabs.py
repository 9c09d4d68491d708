"""A shared computer: tabs left open, time-outs, and a queue that changes."""

import pytest
from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from alerts.models import Severity
from tests.alerts.clinic import make_alert
from tests.browser.visitor import Visitor
from tests.factories import PASSWORD, enrol, make_staff


@pytest.fixture
def nurse(visitor):
    visitor.page.clock.install()
    visitor.sign_in(staff := make_staff())
    return staff


@pytest.fixture
def alert(nurse):
    return make_alert(enrol(name="Simulated Ada").patient)


def test_signing_out_clears_the_other_tabs_at_once(visitor, alert):
    other = Visitor(visitor.page.context.new_page())
    other.page.goto(f"/patients/{alert.patient_id}/care/")
    other.sees("Simulated Ada")
    # With the clock stopped, no timer can be what clears it.
    visitor.page.clock.pause_at(visitor.page.evaluate("Date.now()") / 1000 + 5)
    visitor.press("Sign out")
    other.sees("You have been signed out")
    visitor.page.clock.resume()
    expect(other.page.locator("body")).not_to_contain_text("Simulated Ada")
    other.check("signed-out")
    assert not other.faults


def test_an_old_queue_never_becomes_the_next_person_s(visitor, alert, client):
    visitor.page.reload()
    client.force_login(make_staff(), "django.contrib.auth.backends.ModelBackend")
    next_persons = {"name": "sessionid", "value": client.session.session_key}
    visitor.page.context.add_cookies([next_persons | {"url": visitor.page.url[: -len("alerts/")]}])
    visitor.page.clock.fast_forward(31_000)
    visitor.sees("You have been signed out")


def sign_in_here(visitor, staff):
    visitor.page.fill("[name=username]", staff.email)
    visitor.page.fill("[name=password]", PASSWORD)
    visitor.press("Sign in")


def test_a_draft_outlives_the_time_out_for_its_writer_alone(visitor, nurse, alert):
    page, draft = visitor.page, "Spoke to the daughter"
    page.goto(f"/alerts/{alert.pk}/resolve/")
    page.get_by_label("Note").fill(draft)
    visitor.press("Resolve")  # refused, for lack of an outcome
    page.get_by_label("Passing illness").check()
    Session.objects.all().delete()
    visitor.press("Resolve")
    visitor.sees("that was not saved")
    sign_in_here(visitor, nurse)
    expect(page.get_by_label("Note")).to_have_value(draft)
    expect(page.get_by_label("Passing illness")).to_be_checked()
    visitor.check("draft")

    for person, expected in ((nurse, draft), (make_staff(), "")):
        Session.objects.all().delete()
        page.clock.fast_forward(61_000)
        visitor.follow("Sign in again")
        sign_in_here(visitor, person)
        expect(page.get_by_label("Note")).to_have_value(expected)
    assert page.evaluate("sessionStorage.length") == 0


def test_typing_counts_as_use_and_a_long_paste_is_not_cut(visitor, alert):
    page = visitor.page
    page.goto(f"/alerts/{alert.pk}/note/")
    before = Session.objects.get().expire_date
    page.clock.fast_forward(61_000)
    with page.expect_response(lambda response: "x-poll" not in response.request.headers):
        visitor.type("Note", "a" * 2500)
    assert Session.objects.get().expire_date > before
    expect(page.get_by_label("Note")).to_have_value("a" * 2500)


def test_the_refresh_moves_no_row_under_the_pointer(visitor, alert):
    page, names = visitor.page, visitor.page.locator(".queue h3")
    page.reload()
    page.get_by_role("button", name="Acknowledge").hover()

    make_alert(enrol(name="Simulated Cy").patient, severity=Severity.LOW)
    page.clock.fast_forward(31_000)
    expect(names).to_have_text(["Simulated Ada", "Simulated Cy"])

    make_alert(enrol(name="Simulated Bo").patient, severity=Severity.HIGH)
    page.clock.fast_forward(31_000)
    visitor.sees("This list has changed")
    expect(names).to_have_text(["Simulated Ada", "Simulated Cy"])
    visitor.screenshot("queue-held")

    page.mouse.move(0, 0)
    expect(names).to_have_text(["Simulated Bo", "Simulated Ada", "Simulated Cy"])
    expect(page.locator("main")).not_to_contain_text("This list has changed")
