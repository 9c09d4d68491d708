import pytest
from django.test import Client
from django.urls import reverse

from common.errors import InputError
from gaitmonitor.operations import doctor
from patients import staffing
from patients.models import Staff, Team
from tests.factories import enrol, make_staff, sign_in
from tests.web.visits import NEW_PASSWORD, choose_password, give_password, is_signed_in


def test_a_team_is_flagged_until_one_of_its_clinicians_can_sign_in(desk):
    desk.post("/manage/teams/add/", {"name": "Ward B"})
    team = Team.objects.get(name="Ward B")
    enrol(team=team)
    form = {"email": "New@example.org", "role": "nurse", "teams": [team.pk]}
    link = desk.post("/manage/staff/add/", form, follow=True).context["secret"]
    for page in ("/manage/", "/manage/teams/", "/manage/staff/"):
        assert "Nobody can read the alerts of Ward B" in desk.get(page).text
    choose_password(browser := Client(), link)
    give_password(browser, Staff.objects.get(email="new@example.org"), NEW_PASSWORD)
    assert is_signed_in(browser)
    assert "Nobody can read" not in desk.get("/manage/").text


def test_mistakes_in_staff_and_teams_are_explained(desk, admin):
    add = "/manage/staff/add/"
    assert "at least one team" in desk.post(add, {"email": "a@example.org", "role": "nurse"}).text
    twice = desk.post(add, {"email": admin.email.upper(), "role": "admin"})
    assert "already an account with this address" in twice.text
    assert "already a team" in desk.post("/manage/teams/add/", {"name": "default TEAM"}).text
    assert "not removed" in desk.post(f"/manage/teams/{Team.default().pk}/remove/").text
    team = enrol(team=Team.objects.create(name="Ward B")).patient.team
    assert "another team first" in desk.post(f"/manage/teams/{team.pk}/remove/").text


def test_a_team_is_not_renamed_away_from_its_messages(desk, settings):
    team = Team.objects.create(name="Ward A")
    settings.NOTIFY_URLS = ["ward+a=json://chat.invalid"]
    rename = reverse("rename_team", args=[team.pk])
    assert "add the new name to NOTIFY_URLS" in desk.post(rename, {"name": "Neurology"}).text
    settings.NOTIFY_URLS += ["Neurology=json://chat.invalid"]
    assert doctor._readers().found.endswith("so sends nothing: neurology.")
    desk.post(rename, {"name": "Neurology"})
    assert Team.objects.get(pk=team.pk).name == "Neurology"


def test_the_last_admin_stays(admin):
    staffing.add_staff(None, "invited@example.org", "admin")  # who has no password yet
    with pytest.raises(InputError, match="last admin"):
        staffing.deactivate(None, admin)
    with pytest.raises(InputError, match="last admin"):
        staffing.change_staff(None, admin, email=admin.email, role="nurse", name="", teams=[])


def test_two_admins_cannot_remove_each_other(admin):
    other = make_staff("admin")
    staffing.deactivate(admin, other)
    with pytest.raises(InputError, match="last admin"):
        staffing.deactivate(other, admin)


def test_an_admin_cannot_make_themselves_a_clinician_or_skip_their_own_password(desk, admin):
    make_staff("admin")
    page = f"/manage/staff/{admin.pk}/"
    form = {"email": admin.email, "role": "physician", "teams": [Team.default().pk]}
    assert "Ask another admin" in desk.post(page, form).text
    assert desk.post(f"{page}password-link/").status_code == 404
    assert desk.post(f"{page}remove-app/").status_code == 404


def test_deactivating_ends_sessions_for_good(desk):
    nurse = make_staff()
    browser, dormant = sign_in(Client(), nurse), sign_in(Client(), nurse)
    desk.post(f"/manage/staff/{nurse.pk}/deactivate/")
    assert not is_signed_in(browser)
    link = desk.post(f"/manage/staff/{nurse.pk}/reactivate/", follow=True).context["secret"]
    assert not is_signed_in(dormant)
    choose_password(browser, link)
    assert give_password(browser, nurse, NEW_PASSWORD).status_code == 302


def test_unlocking(desk):
    nurse, browser = make_staff(), Client()
    for _ in range(5):
        give_password(browser, nurse, "a guess")
    assert "Unlock" in desk.get(f"/manage/staff/{nurse.pk}/").text
    desk.post(f"/manage/staff/{nurse.pk}/unlock/")
    assert give_password(browser, nurse).status_code == 302
