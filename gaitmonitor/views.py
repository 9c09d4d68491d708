from django.http import HttpResponse
from django.shortcuts import redirect, render

from gaitmonitor.navigation import menu
from patients.access import StaffRequest, for_staff


@for_staff
def home(request: StaffRequest) -> HttpResponse:
    items = menu(request.user.role)
    return redirect(items[0].url) if items else render(request, "404.html")
