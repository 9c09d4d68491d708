"""The menu of each role."""

from dataclasses import dataclass

from django.urls import reverse

from patients.models import Role

# URL name, label, icon. The first entry is the role's first page.
_QUEUE = ("queue", "Alerts", "bell")
_PATIENTS = ("patients", "Patients", "people")
_REPORTS = ("report_inbox", "Reports", "document")
_COHORT = ("cohort", "Cohort", "chart")
_RESEARCH = ("research_export", "Research", "download")
MENUS: dict[str, list[tuple[str, str, str]]] = {
    Role.NURSE: [_QUEUE, _PATIENTS, _REPORTS, _COHORT],
    Role.PHYSICIAN: [_PATIENTS, _QUEUE, _REPORTS, _COHORT, _RESEARCH],
    Role.ADMIN: [
        ("overview", "Overview", "grid"),
        ("enrolments", "Patients", "people"),
        ("fleet", "Devices", "watch"),
        ("staff_list", "Staff", "badge"),
        ("teams", "Teams", "teams"),
        ("alert_figures", "Alert figures", "chart"),
        ("audit_trail", "Audit trail", "shield"),
    ],
}


@dataclass
class MenuItem:
    url: str
    label: str
    icon: str
    current: bool = False


def menu(role: str, path: str = "") -> list[MenuItem]:
    """The item whose address is the longest prefix of `path` is the current one."""
    items = [MenuItem(reverse(name), label, icon) for name, label, icon in MENUS[role]]
    if above := [item for item in items if path.startswith(item.url)]:
        max(above, key=lambda item: len(item.url)).current = True
    return items
