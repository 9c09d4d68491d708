from django.db import transaction
from django.db.models import Count, Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from alerts.notifications.channels import teams_named
from common.errors import InputError
from patients import staffing
from patients.models import Patient, Role, Team
from web.access import StaffRequest, for_admins
from web.forms import posted
from web.manage.forms.staff import TeamForm
from web.manage.pages import ask, confirm, finished, for_editing


@for_admins
def teams(request: StaffRequest) -> HttpResponse:
    active = Q(staff__is_active=True)
    found = Team.objects.order_by("name").annotate(
        nurses=Count("staff", filter=active & Q(staff__role=Role.NURSE)),
        physicians=Count("staff", filter=active & Q(staff__role=Role.PHYSICIAN)),
    )
    monitored = dict(Patient.objects.monitored().values_list("team").annotate(Count("pk")))
    context = {
        "teams": [(team, monitored.get(team.pk, 0)) for team in found],
        "unattended": staffing.unattended_teams(),
    }
    return render(request, "manage/teams.html", context)


@for_admins
@transaction.atomic
def name_team(request: StaffRequest, team_id: int | None = None) -> HttpResponse:
    team = Team() if team_id is None else for_editing(request, Team, team_id)

    def save(name: str) -> HttpResponse:
        named = teams_named()
        if team.name.casefold() in named and name.casefold() not in named:
            raise InputError(
                "This team's chat or SMS messages go by its name, and would stop. Ask whoever "
                "runs the server to add the new name to NOTIFY_URLS first."
            )
        team.name = name
        staffing.save_team(request.user, team)
        return finished(request, "The team is saved.", "teams")

    form = TeamForm(posted(request), initial={"name": team.name})
    title = "Rename a team" if team.pk else "Add a team"
    return ask(request, form, save, title=title, button="Save", back=reverse("teams"))


@for_admins
def remove(request: StaffRequest, team_id: int) -> HttpResponse:
    team = get_object_or_404(Team, pk=team_id)
    return confirm(
        request,
        lambda: staffing.remove_team(request.user, team),
        title="Remove this team?",
        subject=team,
        text="Its members keep their accounts and their other teams.",
        button="Remove the team",
        done="The team is removed.",
        back=reverse("teams"),
    )
