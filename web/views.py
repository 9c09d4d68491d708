from django.http import HttpResponse
from django.shortcuts import redirect

from web.access import StaffRequest, for_staff
from web.navigation import menu


@for_staff
def home(request: StaffRequest) -> HttpResponse:
    return redirect(menu(request.user.role)[0].url)
